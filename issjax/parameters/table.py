"""The stages' parameters as one immutable value."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn, Self, get_args, get_type_hints

from issjax.atomic import write_whole
from issjax.errors import InputError
from issjax.parameters import storage
from issjax.parameters.conditioning import ConditioningStage
from issjax.parameters.declaration import Declaration, Varies
from issjax.parameters.field import as_field
from issjax.parameters.geometry import GeometryStage, LineStage
from issjax.parameters.kinds import conformed, described, is_traced
from issjax.parameters.limits import as_limits
from issjax.parameters.matching import MatchingStage, SubtractionStage
from issjax.parameters.preparation import PreparationStage
from issjax.parameters.recording import RecordingStage
from issjax.parameters.series import SeriesStage
from issjax.parameters.source import SourceStage
from issjax.parameters.stacking import StackingStage
from issjax.parameters.target import TargetStage
from issjax.parameters.well import WellStage

PREDICTING = (
    PreparationStage,
    StackingStage,
    RecordingStage,
    WellStage,
    SourceStage,
    SeriesStage,
    LineStage,
)
SUBTRACTING = SubtractionStage, MatchingStage
STAGES = GeometryStage, ConditioningStage, *PREDICTING, *SUBTRACTING, TargetStage
MOST_SHOWN = 8
"""Numbers of a list that `repr` spells out."""


@dataclass(frozen=True, repr=False)
class Parameters(
    TargetStage,
    MatchingStage,
    SubtractionStage,
    LineStage,
    SeriesStage,
    SourceStage,
    WellStage,
    RecordingStage,
    StackingStage,
    PreparationStage,
    ConditioningStage,
    GeometryStage,
):
    """Every parameter of a run, under the keys of the parameter file.

    Units are seconds, metres and hertz. None is yet to be chosen, or not used. `demultiple` returns
    a complete set, which `save` stores for `load` and for the command's `--parameters`. A value
    that varies with trace or time is held as an immutable array, which `np.asarray` gives back.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a parameter file, whole or not at all."""
        write_whole(path, self.text().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a parameter file of this or any earlier release."""
        return cls.parse(storage.read_text(path), os.fspath(path))

    def text(self) -> str:
        if traced := [name for name, value in self.given().items() if is_traced(value)]:
            raise InputError(f"{', '.join(traced)} cannot be saved while traced; save outside jit")
        return storage.to_text(self.changed(**self.given()).given())

    @classmethod
    def parse(cls, text: str, name: str = "the parameters") -> Self:
        version, values = storage.from_text(text, name)
        for key in values:
            if key not in DECLARED:
                raise InputError(
                    f"{name} sets {key!r}, which is no parameter; remove or respell it"
                )
        parameters = cls(**{key: _plain(key, value, name) for key, value in values.items()})
        return parameters.filled(**{key: x.implied_by(version) for key, x in DECLARED.items()})

    def given(self, *names: str) -> dict[str, Any]:
        """The values that are set, of `names` or of all, as keyword arguments."""
        values = {name: getattr(self, name) for name in names or DECLARED}
        return {name: value for name, value in values.items() if value is not None}

    def changed(self, **values: Any) -> Self:
        """These parameters with `values` in place of theirs. Arrays become tuples or fields."""
        return replace(self, **{name: _plain(name, x, "the call") for name, x in values.items()})

    def filled(self, **choices: Any) -> Self:
        """These parameters, with `choices` wherever they have no value yet."""
        return self.changed(**{k: x for k, x in choices.items() if getattr(self, k) is None})

    def uses(self, name: str) -> bool:
        """Whether `name` plays a part, given the other values."""
        declared = DECLARED[name]
        in_mode = not declared.modes or self.mode in declared.modes
        return in_mode and bool(declared.used.holds(self))

    def missing(self, stages: Iterable[type] = STAGES) -> list[str]:
        """What must still be chosen before `stages` can run."""

        def is_needed(name: str) -> bool:
            needed = DECLARED[name].needed
            return self.uses(name) and bool(needed(self) if callable(needed) else needed)

        return [x for x in names_in(*stages) if getattr(self, x) is None and is_needed(x)]

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            is_long = isinstance(value, tuple) and len(value) > MOST_SHOWN
            return f"<{len(value)} values>" if is_long else repr(value)

        return f"Parameters({', '.join(f'{k}={shown(x)}' for k, x in self.given().items())})"


DECLARED: dict[str, Declaration] = {x.name: x.metadata["declaration"] for x in fields(Parameters)}
KINDS = {name: get_args(hint)[0] for name, hint in get_type_hints(Parameters).items()}


def names_in(*stages: type) -> list[str]:
    return [x.name for stage in stages for x in fields(stage)]


def _plain(name: str, value: Any, origin: str) -> Any:
    if value is None:
        return None
    declared = DECLARED[name]
    if declared.varies is Varies.LIMITS:
        return as_limits(value) or _refuse(name, value, origin, declared.varies.value)
    if is_traced(value):
        return _traced(name, value)
    # A wavelet's one axis is its own. Epsilon with one axis is already a curve.
    if declared.varies and (field := as_field(value, int(declared.varies is Varies.LAG))):
        return field
    plain = conformed(value, KINDS[name])
    if plain is None and declared.one_or_more:
        plain = conformed([value], KINDS[name])
    if plain is None:
        other = f", or an array {declared.varies.value}" if declared.varies else ""
        _refuse(name, value, origin, described(KINDS[name]) + other)
    return plain


def _refuse(name: str, value: Any, origin: str, wanted: str) -> NoReturn:
    shown = " ".join(str(value).split())[:40]
    if isinstance(value, str) and KINDS[name] in (float, int, bool):
        shown, wanted = f'the text "{shown}"', f"{wanted}, without quotes"
    raise InputError(f"{origin} sets {name} to {shown}; it must be {wanted}")


def _traced(name: str, value: Any) -> Any:
    declared = DECLARED[name]
    if not declared.traced:
        traceable = ", ".join(key for key, x in DECLARED.items() if x.traced)
        raise InputError(f"{name} is traced, and only {traceable} may be; give plain numbers")
    if not hasattr(value, "shape"):
        raise InputError(f"{name} is a list of traced values; join them with `jnp.stack`")
    if KINDS[name] is float and value.shape and not declared.varies:
        raise InputError(f"{name} has shape {value.shape}; it must be one number")
    return value
