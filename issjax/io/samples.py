"""Sample formats: bytes to floats and back.

A format is named like a NumPy type, ending in its size in bytes: "f4", "i2", "u3", "ibm4".
"""

import numpy as np

from issjax.counting import ceil_div

SEGY_FORMATS = {
    1: "ibm4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1",
    9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1",
}  # fmt: skip
SEGY_CODES = {name: code for code, name in SEGY_FORMATS.items()}
SAMPLE_FORMATS = {"ieee": "f4", "ibm": "ibm4"}
"""What a user may say of 32-bit floats."""


def describe_format(name: str) -> str:
    kind = {"ibm": "IBM floats", "f": "IEEE floats", "i": "integers", "u": "unsigned integers"}
    return f"{8 * int(name[-1])}-bit {kind[name[:-1]]}"


def decode(raw: np.ndarray, name: str, order: str) -> np.ndarray:
    """Rows of bytes as float32 samples, or float64 if that is what they hold."""
    if name == "ibm4":
        values = _from_ibm(raw.view(order + "u4"))
    elif name[-1] == "3":
        triples = raw.reshape(len(raw), -1, 3)
        padded = np.pad(triples if order == ">" else triples[..., ::-1], [(0, 0), (0, 0), (0, 1)])
        values = np.ascontiguousarray(padded).view(f">{name[0]}4")[..., 0] >> 8
    else:
        values = raw.view(order + name)
    return values.astype(np.float64 if name == "f8" else np.float32)


def encode(samples: np.ndarray, name: str, order: str) -> np.ndarray:
    """Finite samples as rows of bytes in one of the floating-point formats."""
    values, name = (_to_ibm(samples), "u4") if name == "ibm4" else (samples, name)
    return np.ascontiguousarray(values, order + name).view(np.uint8)


def mislabelling(words: np.ndarray, name: str) -> str | None:
    """A sentence, if 32-bit `words` in the format `name` look like the other kind of float.

    They are told apart by the first hexadecimal digit of IBM's fraction. In IBM floats that digit
    is 8 or more about a quarter of the time, and 0 only if they are unnormalised. In IEEE floats
    it starts with the exponent's last bit, so it is 8 or more half of the time, and 0 in about one
    sample of twelve.
    """
    words = np.unique(words)
    words = words[words & 0x7FFFFFFF != 0]
    digits, exponents = words >> 20 & 0xF, words >> 24 & 0x7F
    if len(words) < 50:
        return None
    if name == "ibm4" and np.mean(digits == 0) > 0.02 and np.mean(digits >= 8) > 0.4:
        return "is labelled IBM floats, but its samples look like IEEE; try --sample-format ieee"
    spans_octaves = len(words) > 400 and len(np.unique(exponents)) > 2
    if name == "f4" and spans_octaves and digits.all() and np.mean(digits >= 8) < 0.4:
        return "is labelled IEEE floats, but its samples look like IBM; try --sample-format ibm"
    return None


def _from_ibm(words: np.ndarray) -> np.ndarray:
    # By the definition, fraction x 16^(exponent - 64), which holds for unnormalised values too.
    exponent = (words >> 24 & 0x7F).astype(np.int32)
    with np.errstate(over="ignore"):  # beyond float32 is infinite, and is reported as such
        size = np.ldexp((words & 0xFFFFFF).astype(np.float32), 4 * (exponent - 64) - 24)
    return np.where(words >> 31, -size, size)


def _to_ibm(samples: np.ndarray) -> np.ndarray:
    mantissa, twos = np.frexp(np.abs(samples.astype(np.float32)))
    sixteens = ceil_div(twos, 4)
    # Rounding cannot carry: it happens only where the fraction's leading bit is zero.
    fraction = np.rint(np.ldexp(mantissa, 24 + twos - 4 * sixteens)).astype(np.uint32)
    words = (samples < 0).astype(np.uint32) << 31 | (sixteens + 64).astype(np.uint32) << 24
    return np.where(fraction > 0, words | fraction, 0)
