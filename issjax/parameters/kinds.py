"""From what a caller or a file gives to the plain, hashable values that parameters hold."""

import sys
from typing import Any, Literal, get_args, get_origin

import numpy as np

_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def is_traced(value: Any) -> bool:
    jax = sys.modules.get("jax")  # nothing can be traced before JAX is imported
    if isinstance(value, tuple | list) and len(value) == 2:  # a pair of limits
        return any(map(is_traced, value))
    return jax is not None and isinstance(value, jax.core.Tracer)


def conformed(value: Any, kind: Any) -> Any:
    """`value` as a `kind`, or None if it is not one. Arrays become tuples."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if get_origin(kind) is Literal:
        return value if value in get_args(kind) else None
    if get_origin(kind) is tuple:
        return _conformed_tuple(value, get_args(kind))
    if type(value) is kind or (kind is float and type(value) is int):
        return kind(value)
    return None


def _conformed_tuple(values: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...] | None:
    if not isinstance(values, list | tuple):
        return None
    if ... not in kinds and len(values) != len(kinds):
        return None
    parts = tuple(conformed(value, kinds[0]) for value in values)
    return None if None in parts else parts


def described(kind: Any) -> str:
    """`kind` in words, to follow "it must be"."""
    parts = get_args(kind)
    if get_origin(kind) is Literal:
        return "one of " + ", ".join(parts)
    if get_origin(kind) is not tuple:
        return _WORDS[kind]
    if get_origin(parts[0]) is tuple:
        return "rows of numbers"
    return "a list of numbers" if ... in parts else f"a list of {len(parts)} numbers"
