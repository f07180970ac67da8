"""The command that describes a file, from its headers alone."""

from collections.abc import Collection

import click

from issjax.cli import flags

MOST_HEADERS = 20_000


@click.command()
@click.argument("path", metavar="FILE")
@flags.dt
def info(path: str, dt: float | None) -> None:
    """Describe FILE, and say how it would be treated."""
    import numpy as np

    from issjax.io.gathers import classify, find_key, group
    from issjax.io.reader import TraceFile
    from issjax.io.samples import describe_format

    with TraceFile(path, dt) as file:
        layout, dt = file.layout, file.known_dt
        shown = min(file.count, MOST_HEADERS)
        geometry = file.geometry(indices=np.arange(shown))
    order = "big" if layout.order == ">" else "little"
    rows = {
        "format": f"{layout.container}, {order}-endian, {describe_format(layout.format)}",
        "traces": file.count,
        "samples": file.samples,
        "dt": f"{dt:g} s (Nyquist {0.5 / dt:g} Hz)" if dt else "unknown or in dispute; give --dt",
    }
    if dt:
        rows["length"] = f"{(file.samples - 1) * dt:g} s"
    if shown < file.count:
        rows["headers"] = f"the rest is from the first {shown} traces"
    kind, live = classify(geometry), geometry.live
    rows["delay"] = f"{_span(geometry.t0[live])} s"
    rows["dead"] = f"{np.count_nonzero(~live)} traces flagged"
    rows["kind"] = f"{'gathers' if kind.prestack else 'stack'}, since {kind.reason}"
    if kind.prestack:
        key = find_key(geometry)
        sizes = [len(x) for x in group(geometry, key)]
        rows["gathers"] = f"{len(sizes)}{f' by {key}' if key else ''}, of {_span(sizes)} traces"
    for name, value in rows.items():
        click.echo(f"{name:9}{value}")


def _span(values: Collection[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
