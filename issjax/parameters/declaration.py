"""All that is said of a parameter. Its flag, check, stored key and manual row follow from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

Pair = tuple[float, float]
Series = tuple[float, ...]
Table = tuple[Series, ...]

STACKS = "1d", "cube"
PRESTACK = "1.5d", "2d", "3d"


class Record(NamedTuple):
    """The time axis that a value must fit."""

    dt: float
    samples: int

    @property
    def length(self) -> float:
        return self.samples * self.dt

    @property
    def nyquist(self) -> float:
        return 0.5 / self.dt


class Rule(NamedTuple):
    """What a value must be. The text follows "it must", and may name `{length}` or `{nyquist}`."""

    holds: Callable[[Any, Record], bool]
    text: str


class Condition(NamedTuple):
    """When a parameter plays a part. The text follows "is used only"."""

    holds: Callable[[Any], Any]
    """Of the other parameters."""
    text: str


class Varies(Enum):
    """The shape of the array that a parameter may be, in place of one value for all traces."""

    TRACE = "[...]"
    TIME = "[..., time]"
    LAG = "[..., lag]"
    LIMITS = "(top, bottom), each None, a time in seconds, or an array over the traces"


POSITIVE = Rule(lambda x, _: 0 < x < math.inf, "be positive and finite")
NOT_NEGATIVE = Rule(lambda x, _: 0 <= x < math.inf, "be finite and not negative")
WITHIN_TRACE = Rule(
    lambda x, record: x < record.length,
    "be in seconds, and shorter than the trace's {length:g} s",
)
RISING = Rule(
    lambda corners, _: list(corners) == sorted(corners) and 0 <= corners[0] < corners[-1],
    "rise, in hertz, from 0 or more",
)
UNDER_NYQUIST = Rule(
    lambda corners, record: corners[-1] <= record.nyquist * (1 + 1e-6),
    "not pass the Nyquist frequency of {nyquist:g} Hz",
)
ALWAYS = Condition(lambda _: True, "")


@dataclass(frozen=True)
class Declaration:
    help: str
    default: str = ""
    """In words: what happens if it is not given."""
    metavar: str = ""
    """What follows the flag: one word for each number."""
    unit: str | None = None
    """Printed after the value when a run lists what it uses. None keeps it off that list."""
    rules: tuple[Rule, ...] = ()
    modes: tuple[str, ...] = ()
    """The geometries that take it; all, if empty. The others refuse it."""
    used: Condition = ALWAYS
    """If this fails for a parameter that was given, the user is told."""
    needed: bool | Callable[[Any], Any] = False
    """Whether it must be chosen, where it is used, before the parameters are complete."""
    flag: bool = True
    opposite: str = ""
    """For a switch: the name of the flag that turns it off."""
    one_or_more: bool = False
    """For a list of numbers: one number may stand alone, and the flag takes one or two."""
    reader: str = ""
    """The flag names a file, read by this `module.function(path, dt)` of `issjax.io`."""
    reader_takes: tuple[str, ...] = ()
    """Keywords that the reader is given too: other parameters, `headers_in_feet` or `locate`."""
    for_files: bool = False
    """Whether it says how to read a file, and so means nothing for arrays."""
    stored: bool = True
    """False for what only guides the choices, and is dropped once they are made."""
    traced: bool = False
    """Whether `demultiple` takes a traced value, and is differentiable in it."""
    varies: Varies | None = None
    """If set, it may also hold a `Field` or a traced array, whatever its annotation says."""
    format_1: Any = None
    """For a key added since format 1: the value with which such a file keeps its meaning."""
    format_2: Any = None
    """Likewise for a key added since format 2. It serves files of format 1 too."""

    def implied_by(self, version: int) -> Any:
        """The value that a file of format `version` means by lacking this key, or None."""
        if version == 1 and self.format_1 is not None:
            return self.format_1
        return self.format_2 if version <= 2 else None


def parameter(help: str, *, kw_only: bool = False, **declared: Any) -> Any:
    """A field of a stage. None means yet to be chosen, or not used.

    Every new field is `kw_only`, so that the released ones keep their positions.
    """
    metadata = {"declaration": Declaration(help, **declared)}
    return field(default=None, kw_only=kw_only, metadata=metadata)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
