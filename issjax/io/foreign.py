"""Formats that are not read, recognised only so as to say what to do with them."""

import re
from pathlib import PurePath

_CONVERT = "convert it to SEG-Y"
_SAVE = "save the traces with numpy.save, as [..., time]"
_UNPACK = "unpack it first"
# What the first bytes match, the format, and the remedy.
_SIGNATURES = [
    (rb"\x55\x3a|\x3a\x55", "SEG-2", _CONVERT),
    (rb"VBS\x00", "ZGY", "export it as SEG-Y"),
    # A tape label, or a format code in packed decimal such as 8058.
    (rb"....SD\d\.\d|..[\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]", "SEG-D", _CONVERT),
    (rb"\d{6}[DRQM][ \x00]|MS\x03", "miniSEED", _CONVERT),
    (rb"MATLAB \d", "a MATLAB file", _SAVE),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "HDF5 or NetCDF", _SAVE),
    (rb"PK\x03\x04", "a zip or .npz archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf", "compressed", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the data with git lfs pull"),
    (rb"\s*(#[^\n]*\n\s*)*~V", "a LAS well log", "give seismic traces here"),
]
_RADAR = f"{_CONVERT} or .npy, and give its sample interval with --dt"
_SUFFIXES = {
    **dict.fromkeys((".sg2", ".seg2"), ("SEG-2", _CONVERT)),
    **dict.fromkeys((".sgd", ".segd"), ("SEG-D", _CONVERT)),
    **dict.fromkeys((".rd3", ".rd7", ".rad"), ("MALA radar data", _RADAR)),
    **dict.fromkeys((".dt1", ".hd", ".gpz"), ("Sensors & Software radar data", _RADAR)),
    **dict.fromkeys((".iprb", ".iprh"), ("ImpulseRadar data", _RADAR)),
    **dict.fromkeys((".bin", ".raw"), ("bare samples", _SAVE)),
    ".dzt": ("GSSI radar data", _RADAR),
    ".zgy": ("ZGY", "export it as SEG-Y"),
    ".vds": ("VDS", "export it as SEG-Y"),
    ".sac": ("SAC", _CONVERT),
    ".rsf": ("a Madagascar file", _CONVERT),
}
_GSSI_TAG = rb"\xff[\x00-\x0f](\x00\x04|\x00\x08|\x80\x00)..[\x08\x10\x20]\x00"


def foreign_format(name: str, head: bytes) -> tuple[str, str] | None:
    """The likely format of a file that could not be read, and the remedy; None if unknown."""
    for signature, form, remedy in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return form, remedy
    if re.match(_GSSI_TAG, head, re.DOTALL):
        return _SUFFIXES[".dzt"]
    return _SUFFIXES.get(PurePath(name).suffix.lower())
