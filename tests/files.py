"""Small SEG-Y and SU files, built and read back without issjax.io."""

import math
import struct
from pathlib import Path

import numpy as np
import segyio

# First byte, counted from 1, and type, as in the SEG-Y standard.
TRACE_WORDS = {
    "tracl": (1, "i"), "fldr": (9, "i"), "tracf": (13, "i"), "ep": (17, "i"), "cdp": (21, "i"),
    "trid": (29, "h"), "offset": (37, "i"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"),
    "gx": (81, "i"), "gy": (85, "i"), "counit": (89, "h"), "delrt": (109, "h"), "ns": (115, "H"),
    "dt": (117, "H"), "iline": (189, "i"), "xline": (193, "i"), "sctrh": (215, "h"),
    "mark": (233, "i"), "sstat": (99, "h"), "mute": (113, "h"), "trwf": (169, "h"),
    "cdpx": (181, "i"), "cdpy": (185, "i"), "at221": (221, "i"), "at225": (225, "i"),
    "gstat": (101, "h"), "tstat": (103, "h"), "gelev": (41, "i"), "selev": (45, "i"),
    "scalel": (69, "h"), "laga": (105, "h"), "lagb": (107, "h"),
}  # fmt: skip
BINARY_WORDS = {
    "dt": (3217, "H"), "ns": (3221, "H"), "format": (3225, "h"), "sorting": (3229, "h"),
    "units": (3255, "h"), "long_ns": (3269, "i"), "exact_dt": (3273, "d"), "revision": (3501, "B"),
    "text_headers": (3505, "h"), "extra_headers": (3507, "i"), "extra_headers_2_1": (3507, "h"),
    "first_trace": (3521, "Q"), "trailers": (3529, "i"),
}  # fmt: skip
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}


def write_segy(
    path, data, interval=0.004, *, order=">", format=5, binary=None, text=b"C 1 TEST",
    extended=b"", extra=b"", trailer=b"", **words,
):  # fmt: skip
    """Write [trace, time] at `interval` seconds, and return the path.

    `words` (of TRACE_WORDS; one value, or one a trace) and `binary` (of BINARY_WORDS) are written
    as given, right or wrong. `extended` follows the binary header and `extra` each trace header.
    """
    head = bytearray(text.ljust(3200).ljust(3600, b"\0"))
    usual = {"dt": round(interval * 1e6), "ns": np.shape(data)[1] % 2**16, "format": format}
    _pack(head, BINARY_WORDS, order, usual | (binary or {}))
    body = _records(data, interval, order, format, extra, words)
    Path(path).write_bytes(head + extended + body + trailer)
    return Path(path)


def write_su(path, data, interval=0.004, *, order="<", **words):
    Path(path).write_bytes(_records(data, interval, order, 5, b"", words))
    return Path(path)


def read_back(path, order=None):
    """Samples and each trace's header bytes, by segyio. A name ending in .su is SU."""
    su = Path(path).suffix == ".su"
    endian = "big" if (order or ("<" if su else ">")) == ">" else "little"
    with (segyio.su if su else segyio).open(str(path), ignore_geometry=True, endian=endian) as file:
        return file.trace.raw[:], [bytes(header.buf) for header in file.header]


def noise(count=5, samples=40, seed=0):
    return np.random.default_rng(seed).normal(size=(count, samples)).astype(np.float32)


def _records(data, interval, order, format, extra, words):
    count, samples = np.shape(data)
    usual = {"tracl": np.arange(count) + 1, "trid": 1, "mark": np.arange(count) + 7}
    usual |= {"ns": samples % 2**16, "dt": round(interval * 1e6)}
    columns = {name: np.broadcast_to(value, count) for name, value in (usual | words).items()}
    records = []
    for i, trace in enumerate(np.asarray(data)):
        header = bytearray(240)
        _pack(header, TRACE_WORDS, order, {k: round(float(v[i])) for k, v in columns.items()})
        records += [header, extra, _samples(trace, order, format)]
    return b"".join(records)


def _pack(buffer, table, order, values):
    for name, value in values.items():
        byte, kind = table[name]
        struct.pack_into(order + kind, buffer, byte - 1, value)


def _samples(trace, order, format):
    if format == 1:
        return struct.pack(f"{order}{len(trace)}I", *map(_ibm, trace.tolist()))
    if format in (7, 15):
        endian = "big" if order == ">" else "little"
        return b"".join(int(x).to_bytes(3, endian, signed=format == 7) for x in trace)
    return trace.astype(order + TYPES[format]).tobytes()


def _ibm(value):
    if value == 0:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)
