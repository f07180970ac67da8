"""What lets the numerical core run on a caller's mesh of devices, under `jit` or `shard_map`."""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array
from jax.sharding import NamedSharding, PartitionSpec


def varying_like(values: Any, *others: Any) -> Any:
    """`values`, typed as differing between devices wherever any of `others` does.

    Inside `shard_map` a loop's start must have the type of its later states, and a constant lacks
    it. Anywhere else this does nothing.
    """
    axes = frozenset().union(*map(_varying_axes, jax.tree.leaves(others)))

    def cast(value: Any) -> Any:
        return jax.lax.pcast(value, tuple(sorted(axes - _varying_axes(value))), to="varying")

    return jax.tree.map(cast, values)


def split_by_rows(values: Array, whole_axes: int) -> Array:
    """`values`, sharded along its first axis at most, and never along its last `whole_axes`."""
    mesh, spec = _layout(values)
    kept = spec[:1] if values.ndim > whole_axes else ()
    if not any(spec[len(kept) :]):
        return values
    return jax.sharding.reshard(values, NamedSharding(mesh, PartitionSpec(*kept)))


def gathered(values: Any) -> Any:
    """`values`, with every array whole on each device."""
    return jax.tree.map(lambda x: split_by_rows(x, x.ndim), values)


def on_own_rows(function: Callable[..., Any], shared: Any, *arrays: Any) -> Any:
    """`function(shared, *arrays)`, for one that treats rows apart. Each device takes its own.

    `function` must get every traced value through its arguments: `shard_map` refuses closures.
    """
    layouts = [_layout(x) for x in jax.tree.leaves(arrays)]
    split = [(mesh, spec[0]) for mesh, spec in layouts if any(spec[:1])]
    if not split:
        return function(shared, *arrays)
    mesh, axis = split[0]
    whole, rows = PartitionSpec(), PartitionSpec(axis)
    shared = jax.sharding.reshard(shared, NamedSharding(mesh, whole))
    arrays = jax.sharding.reshard(arrays, NamedSharding(mesh, rows))
    specs = whole, *[rows] * len(arrays)
    return jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=rows)(shared, *arrays)


def _layout(values: Any) -> tuple[Any, tuple[Any, ...]]:
    """The mesh, and the names of its explicit axes along which each axis is split."""
    sharding = jax.typeof(values).sharding
    return sharding.mesh, tuple(sharding.spec)


def _varying_axes(value: Any) -> frozenset[str]:
    return jax.typeof(value).manual_axis_type.varying
