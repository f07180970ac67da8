"""Every parameter of a run, and the text file that stores them."""

import json
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin, get_type_hints

from issjax.errors import InputError

FORMAT = 1
LARGEST_FILE = 2**24
MATCHING = (
    "subtraction",
    "norm",
    "filter_length",
    "window",
    "damping",
    "max_change",
    "sigma",
    "level",
)

Pair = tuple[float, float]


@dataclass(frozen=True)
class Recipe:
    """None is yet to be chosen, or not used. Units are seconds, metres and hertz."""

    dt: float | None = None
    mode: Literal["1d", "1.5d", "2d"] | None = None
    key: str | None = None
    c0: float | None = None
    source: Literal["point", "line"] | None = None
    domain: Literal["plane-wave", "pseudo-depth"] | None = None
    aperture: float | None = None

    mute: Pair | None = None
    decon: float | None = None
    bandpass: tuple[float, float, float, float] | None = None
    deghost: bool | None = None
    surface_multiples: bool | None = None
    source_depth: float | None = None
    receiver_depth: float | None = None

    method: (
        Literal["attenuator", "series", "higher-order", "eliminator", "all-orders", "pip", "ppi"]
        | None
    ) = None
    order: int | None = None
    iterations: int | None = None
    epsilon: float | None = None
    taper: float | None = None
    band: Pair | None = None
    generators: Pair | None = None
    max_slowness: float | None = None
    max_wavenumber: float | None = None
    water_level: float | None = None

    subtraction: Literal["matched", "direct"] | None = None
    norm: Literal["hybrid", "l2"] | None = None
    filter_length: float | None = None
    window: Pair | None = None
    damping: float | None = None
    max_change: float | None = None
    sigma: float | None = None
    level: float | None = None

    wavelet: tuple[float, ...] | None = None
    surface_wavelet: tuple[float, ...] | None = None
    """Fitted with its phase for the surface multiples, when the true wavelet is unknown."""

    def given(self, *names: str) -> dict[str, Any]:
        """The values that are set, of `names` or of all, as keyword arguments."""
        values = {name: getattr(self, name) for name in names or _KINDS}
        return {name: value for name, value in values.items() if value is not None}

    def filled(self, **choices: Any) -> Self:
        """This recipe, with `choices` wherever it has no value yet."""
        return replace(self, **(choices | self.given()))

    def before_matching(self) -> Self:
        """This recipe without the parameters that play no part in the prediction."""
        return replace(self, **dict.fromkeys(MATCHING))

    def text(self) -> str:
        lines = ["# issjax parameters, in seconds, metres and hertz", f"format = {FORMAT}"]
        lines += [f"{name} = {_written(value)}" for name, value in self.given().items()]
        return "\n".join(lines) + "\n"

    @classmethod
    def parse(cls, text: str, name: str = "the parameters") -> Self:
        try:
            values = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{name} is not a parameter file: {error}; --save-parameters writes one"
            ) from None
        version = values.pop("format", None)
        if version != FORMAT:
            remedy = "--save-parameters writes one" if version is None else "upgrade issjax"
            raise InputError(f"{name} has format {version}, and {FORMAT} is read here; {remedy}")
        return cls(**{key: _conformed(key, value, name) for key, value in values.items()})

    @classmethod
    def load(cls, path: str) -> Self:
        try:
            with Path(path).open("rb") as file:
                raw = file.read(LARGEST_FILE)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return cls.parse(raw.decode("utf-16" if wide else "utf-8-sig", "replace"), path)


_KINDS = {name: get_args(hint)[0] for name, hint in get_type_hints(Recipe).items()}


def choices(name: str) -> tuple[str, ...]:
    """The words that a parameter may be."""
    return get_args(_KINDS[name])


def _written(value: Any) -> str:
    """As TOML, which spells most things as JSON does."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return json.dumps(value).replace("Infinity", "inf").replace("NaN", "nan")


def _conformed(key: str, value: Any, name: str) -> Any:
    if key not in _KINDS:
        raise InputError(f"{name} sets {key!r}, which is no parameter; remove or respell it")
    kind, parts = get_origin(_KINDS[key]) or _KINDS[key], get_args(_KINDS[key])
    if kind is Literal:
        if value in parts:
            return value
        wanted = "one of " + ", ".join(parts)
    elif kind is tuple:
        numbers = isinstance(value, list) and all(type(x) in (int, float) for x in value)
        if numbers and (... in parts or len(value) == len(parts)):
            return tuple(map(float, value))
        wanted = f"a list of {'' if ... in parts else f'{len(parts)} '}numbers"
    else:
        if type(value) is kind or (kind is float and type(value) is int):
            return kind(value)
        wanted = {float: "a number", int: "a whole number", bool: "true or false"}.get(kind, "text")
    raise InputError(f"{name} sets {key} to {str(value)[:40]}; it must be {wanted}")
