"""The parameters that a command is given, and the files kept for each component of its input."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from issjax.errors import InputError
from issjax.execution.journal import Journal
from issjax.io.identification import describe_code
from issjax.parameters import Parameters

BETWEEN_COMPONENTS = "\f"
"""In a journal, which stores the parameters of them all."""


def names_for(path: str, codes: list[int]) -> list[Path]:
    """`path` for the first component, and such as run-trid12.toml for the others."""
    first = Path(path)
    return [first, *(first.with_stem(f"{first.stem}-trid{code}") for code in codes[1:])]


def saved_for(path: str | None, codes: list[int]) -> list[Parameters]:
    """Each component's parameters from a parameter file, or from an interrupted job's journal."""
    if path is None:
        return [Parameters()] * len(codes)
    journal = Journal(Path(path))
    if journal.version and (record := journal.record()):
        texts = (record.parameters or "").split(BETWEEN_COMPONENTS)
        stored = [Parameters.parse(text, path) if text else Parameters() for text in texts]
        return stored if len(stored) == len(codes) else stored[:1] * len(codes)

    saved = [Parameters.load(path)]
    for code, name in zip(codes[1:], names_for(path, codes)[1:], strict=True):
        saved.append(Parameters.load(name) if name.exists() else saved[0])
        if not name.exists() and saved[0].wavelet:
            warnings.warn(
                f"there is no {name}, so {describe_code(code)} takes the wavelet in {path}, "
                "which suits it only if both components are scaled alike",
                stacklevel=1,
            )
    return saved


def with_flags(saved: Parameters, named: Mapping[str, Any]) -> Parameters:
    """`saved`, overridden by the flags, whose files have been read."""
    values = dict(named)
    if "epsilon" in values:
        values["max_epsilon"] = None  # a saved one was for another epsilon, and has no flag
    asked = saved.changed(**values)
    if "wavelet" in named and asked.decon is not None:
        raise InputError("--decon changes each trace's wavelet; give either it or --wavelet")
    return asked
