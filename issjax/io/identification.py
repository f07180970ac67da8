"""What each trace is, by its identification code: the `trid` word, bytes 29 and 30.

Codes up to 41 are SEG-Y revision 2's, and those from 109 are Seismic Unix's.
"""

import numpy as np

from issjax.errors import InputError

SEISMIC, DEAD = 1, 2
UNSTATED = 0
COMPONENTS = {
    SEISMIC: "seismic",
    11: "pressure", 12: "vertical", 13: "crossline", 14: "inline",
    15: "rotated vertical", 16: "transverse", 17: "radial",
    **dict.fromkeys(range(27, 33), "electric field"),
    **dict.fromkeys(range(33, 39), "magnetic field"),
    39: "pitch", 40: "roll", 41: "yaw",
    143: "vertical", 144: "first horizontal", 145: "second horizontal",
    146: "radial", 147: "transverse",
}  # fmt: skip
AUXILIARY = {
    3: "dummy", 4: "time break", 5: "uphole", 6: "sweep", 7: "timing", 8: "water break",
    9: "near-field signature", 10: "far-field signature",
    18: "reaction mass", 19: "baseplate", 20: "ground force", 21: "vibrator reference",
    22: "time-velocity pairs", 23: "time-depth pairs", 24: "depth-velocity pairs", 26: "gravity",
}  # fmt: skip
OTHER_DOMAINS = {
    **dict.fromkeys((25, 130), "depth data"),
    **dict.fromkeys((110, 111, 112, 114, 116, 117, 118, 119, 126), "frequency spectra"),
    **dict.fromkeys((113, 115, 123, 124, 125), "complex traces or their attributes"),
    121: "wavenumber-time data", 122: "f-k data", 127: "cepstra",
    **dict.fromkeys((201, 202), "packed samples"),
}  # fmt: skip
_OVERRIDE = "if the headers are wrong, give --ignore-trid"


def components_of(trid: np.ndarray) -> np.ndarray:
    """Each trace's code in `COMPONENTS`, or 0 if it is dead or is no reflection data in time.

    A code that no standard defines is ordinary data, unless other traces are marked as that.
    """
    codes = np.where(trid == UNSTATED, SEISMIC, trid)
    marked = np.isin(codes, list(COMPONENTS))
    if marked.any():
        return np.where(marked, codes, 0)
    return np.where(np.isin(codes, [DEAD, *AUXILIARY, *OTHER_DOMAINS]), 0, SEISMIC)


def describe_code(code: int) -> str:
    names = COMPONENTS | AUXILIARY | OTHER_DOMAINS | {DEAD: "dead"}
    return f"{names.get(code, 'other')} (trid {code})"


def count_codes(trid: np.ndarray) -> str:
    """Such as "3 time break (trid 4), 3 sweep (trid 6)"."""
    codes, counts = np.unique(trid, return_counts=True)
    parts = [f"{n} {describe_code(code)}" for code, n in zip(codes.tolist(), counts, strict=True)]
    return ", ".join(parts[:6] + ["..."] * (len(parts) > 6))


def require_reflections_in_time(trid: np.ndarray, name: str) -> None:
    """Refuse a file whose traces, but for dead ones, all say that they are something else."""
    others = trid[trid != DEAD]
    if components_of(trid).any() or not others.size:
        return
    transformed = others[np.isin(others, list(OTHER_DOMAINS))]
    if transformed.size:
        raise InputError(
            f"{name} holds {describe_code(int(transformed[0]))}, and multiples are predicted from "
            f"traces in time; convert it to time, or {_OVERRIDE}"
        )
    raise InputError(f"{name} holds no reflection data, only {count_codes(others)}; {_OVERRIDE}")
