"""Results that survive `jax.export`'s serialisation."""

import json
from typing import TypeVar

import jax

T = TypeVar("T")


def exportable(cls: type[T]) -> type[T]:
    """Make a dataclass a pytree that an exported function may take or return.

    Its static fields must be numbers, text, or tuples of those. They are stored as JSON.
    """
    jax.tree_util.register_dataclass(cls)
    return jax.export.register_pytree_node_serialization(
        cls,
        serialized_name=f"issjax.{cls.__name__}",
        serialize_auxdata=lambda static: json.dumps(static).encode(),
        deserialize_auxdata=lambda stored: _as_tuples(json.loads(stored)),
    )


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
