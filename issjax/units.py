"""Units of measure, as files and labelled arrays spell them."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

Dimension = Literal["time", "length", "velocity", "slowness", "density", "angle"]

FOOT = 0.3048
_INCH = 0.0254


class Unit(NamedTuple):
    dimension: Dimension
    size: float  # in SI units, but degrees for angles


_TIMES = {
    "s|secs?|seconds?|sek|сек|с|秒": 1.0,
    "ms|msecs?|msek|milli-?sec(ond)?s?|millis|мс|мсек|毫秒": 1e-3,
    "us|usecs?|micro-?sec(ond)?s?|мкс|мксек|微秒": 1e-6,
    "ns|nsecs?|nano-?sec(ond)?s?": 1e-9,
}
_LENGTHS = {
    "m|mtrs?|met(er|re|ro)s?|м|метры?|米": 1.0,
    "km|kilomet(er|re)s?|км": 1000.0,
    "dm": 0.1,
    "cm|centimet(er|re)s?": 0.01,
    "mm|millimet(er|re)s?": 0.001,
    "f|ft|feet|foot|фут|футы|英尺": FOOT,
    "ft_?us|us_?ft|us_?survey_?f(ee|oo)t": 1200 / 3937,
    "kft": 1000 * FOOT,
    "yd|yards?": 3 * FOOT,
    "mi|miles?": 5280 * FOOT,
    "inch(es)?": _INCH,
    r"0?\.1in(ch)?": _INCH / 10,
}
_CUBIC_CM = "cc|cm3|c3|ml|см3|立方厘米"
_SIMPLE: dict[Dimension, dict[str, float]] = {
    "time": _TIMES,
    "length": _LENGTHS,
    "velocity": {"mps": 1.0, "fps|ftps": FOOT, "kmps": 1000.0},
    "slowness": {"uspf|usf": 1e-6 / FOOT, "uspm": 1e-6},
    "density": {
        f"(g|gm|gr|grams?|г|克)(/?({_CUBIC_CM})|cm-3)|kg/(l|dm3)|t/m3": 1000.0,
        "(kg|k|кг)(/m3|/м3|m-3)": 1.0,
        "lbm?/ft3": 16.018463,
    },
    "angle": {"deg|degrees?|°": 1.0, "rad|radians?": 57.29577951308232},
}


@lru_cache(256)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` names, or None.

    Example:
        >>> parse_unit("msec"), parse_unit("km s-1").size, parse_unit("g/cm**3").size
        (Unit(dimension='time', size=0.001), 1000.0, 1000.0)
    """
    text = unicodedata.normalize("NFKC", text).lower().translate({0x3BC: "u", 0x2212: "-"})
    text = re.sub(r"\*\*|[\^{}]|(?<!\d)\.$", "", text.strip())
    if unit := _simple(re.sub(r"[\s*·]|\.(?!1)", "", text)):
        # "m s" is what is left of m/s in a name that may hold no slash.
        return Unit("velocity", 1.0) if text == "m s" else unit
    ratio = re.fullmatch(r"(\w+?)(?: ?/ ?|[ _]per[ _]|[ _])(\w+)", text)
    ratio = ratio or re.fullmatch(r"(\w+?)[ .*·]?(s|m|ft)-1", text)
    above, below = (_simple(part) for part in ratio.groups()) if ratio else (None, None)
    if above and below and {above.dimension, below.dimension} == {"length", "time"}:
        dimension: Dimension = "velocity" if above.dimension == "length" else "slowness"
        return Unit(dimension, above.size / below.size)
    return None


def _simple(text: str) -> Unit | None:
    for dimension, spellings in _SIMPLE.items():
        for pattern, size in spellings.items():
            if re.fullmatch(pattern, text):
                return Unit(dimension, size)
    return None
