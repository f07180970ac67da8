"""The command that describes a file, from its headers and a few traces."""

import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING

import click

from issjax.cli import flags

if TYPE_CHECKING:
    from issjax.io.geometry import HeaderGeometry
    from issjax.io.reader import TraceFile

MOST_HEADERS = 20_000
Rows = list[tuple[str, str]]


@click.command()
@click.argument("path", metavar="FILE")
@flags.dt
@flags.sample_format
def info(path: str, dt: float | None, sample_format: str | None) -> None:
    """Describe FILE, and say how it would be treated."""
    import numpy as np

    from issjax.io.doubts import doubts_of_geometry, doubts_of_samples
    from issjax.io.identification import DEAD, count_codes, describe_code
    from issjax.io.reader import TraceFile

    with TraceFile(path, dt, sample_format=sample_format) as file:
        rows = _sampling(file)
        shown = min(file.count, MOST_HEADERS)
        geometry = file.geometry(indices=np.arange(shown))
        doubts = doubts_of_samples(file)
        if shown < file.count:
            rows.append(("headers", f"the rest is from the first {shown} traces"))
        trid = geometry.words["trid"]
        rows.append(("delay", f"{_span(geometry.t0[geometry.live])} s"))
        rows.append(("dead", f"{np.count_nonzero(trid == DEAD)} traces flagged"))
        if (others := geometry.left_alone[trid[geometry.left_alone] != DEAD]).size:
            rows.append(("others", f"{count_codes(trid[others])}; not reflections in time"))
        for code, traces in geometry.components.items():
            if len(geometry.components) > 1:
                rows.append(("sensor", f"{describe_code(code)}, {len(traces)} traces"))
            if len(traces):
                rows += _arrangement(component := geometry.of(traces))
                doubts += doubts_of_geometry(file, component)
    for name, value in rows:
        click.echo(f"{name:9}{value}")
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, stacklevel=1)


def _sampling(file: "TraceFile") -> Rows:
    from issjax.io.samples import describe_format
    from issjax.io.writer import describe_order

    layout, dt = file.layout, file.known_dt
    form = f"{layout.container}, {describe_order(layout.order)}, {describe_format(layout.format)}"
    rows = [("format", form), ("traces", str(file.count)), ("samples", str(file.samples))]
    if not dt:
        return [*rows, ("dt", "unknown or in dispute; give --dt")]
    rows.append(("dt", f"{dt:g} s (Nyquist {0.5 / dt:g} Hz)"))
    return [*rows, ("length", f"{(file.samples - 1) * dt:g} s")]


def _arrangement(geometry: "HeaderGeometry") -> Rows:
    from issjax.cli.opening import bins_of, suggested_mode
    from issjax.geometries.bins import axis_of
    from issjax.io.gathers import find_key, group
    from issjax.io.statics import unapplied_statics

    mode, reason = suggested_mode(geometry, None)
    kind = {"1d": "stack", "cube": "stacked cube", "1.5d": "gathers"}[mode]
    rows = [("kind", f"{kind}, {reason}")]
    if mode == "cube":
        for name, numbers in zip(("inline", "xline"), bins_of(geometry, None), strict=True):
            rows.append((name, f"{_span(numbers)}, in steps of {axis_of(numbers)[1]}"))
    if mode == "1.5d":
        key = find_key(geometry)
        sizes = [len(gather) for gather in group(geometry, key)]
        by_key = f" by {key}" if key else ""
        rows.append(("gathers", f"{len(sizes)}{by_key}, of {_span(sizes)} traces"))
        if unapplied := unapplied_statics(geometry):
            rows.append(("statics", f"the headers hold {unapplied}"))
    return rows


def _span(values: Collection[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
