"""One parameter and a few values of it, to be tried side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from issjax.errors import InputError
from issjax.parameters.checks import check_mode, check_record
from issjax.parameters.declaration import Record, flag
from issjax.parameters.geometry import GeometryStage
from issjax.parameters.table import DECLARED, Parameters, names_in

MOST_VALUES = 6
EXAMPLE = "epsilon=0.04,0.06,0.08, or band=5:40,5:60 for one that takes several numbers"
SWITCH = {"true": True, "false": False, "yes": True, "no": False}


@dataclass(frozen=True)
class Scan:
    name: str
    values: tuple[Any, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """From the command's "NAME=VALUE,VALUE"."""
        name, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--scan is {text!r}; give a name and values, such as {EXAMPLE}")
        name = name.strip().lstrip("-").replace("-", "_").lower()
        if name in DECLARED and DECLARED[name].reader and not DECLARED[name].metavar:
            raise InputError(f"--scan takes numbers or words, and {flag(name)} names a file")
        return cls.of({name: [_value(x) for x in values.split(",")]})

    @classmethod
    def of(cls, values_by_name: Any) -> Self:
        """From a call's `{name: values}`."""
        if not isinstance(values_by_name, Mapping) or len(values_by_name) != 1:
            raise InputError('a scan takes one parameter, as in {"epsilon": [0.04, 0.06]}')
        ((name, values),) = values_by_name.items()
        if name not in DECLARED or name in names_in(GeometryStage) or not DECLARED[name].stored:
            raise InputError(
                f"a scan cannot vary {name!r}; name a parameter of the prediction or of the "
                "subtraction, such as epsilon, method or filter_length"
            )
        count = len(values) if hasattr(values, "__len__") and not isinstance(values, str) else 1
        if not 2 <= count <= MOST_VALUES:
            raise InputError(f"a scan needs 2 to {MOST_VALUES} values of {name}, and has {count}")
        return cls(name, tuple(values))

    def applied(self, parameters: Parameters) -> list[Parameters]:
        """`parameters` with each of the values in turn."""
        return [parameters.changed(**{self.name: value}) for value in self.values]

    def check(self, parameters: Parameters, record: Record, data_name: str) -> None:
        """Refuse values that the parameter's own flag would refuse."""
        for varied in self.applied(parameters):
            check_record(varied, record, data_name)
            check_mode(varied, data_name, "here")


def _value(text: str) -> Any:
    """A number, several with colons between them, a switch, or else a word."""
    words = text.replace(":", " ").lower().split()
    try:
        numbers = [int(x) if x.isdigit() else float(x) for x in words]
    except ValueError:
        return SWITCH.get(words[0], text.strip().lower())
    return numbers[0] if len(numbers) == 1 else numbers
