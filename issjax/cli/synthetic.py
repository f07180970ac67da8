"""The commands that make their own data."""

import math
from pathlib import Path
from typing import Any

import click

from issjax.cli import flags
from issjax.cli.processing import run
from issjax.errors import InputError

DT, SAMPLES, PEAK = 0.004, 500, 25.0
COEFFICIENTS = 0.36, -0.32, 0.28, -0.26, 0.18, -0.12, 0.1
TIMES = 0.2, 0.34, 0.53, 0.66, 0.91, 1.17, 1.45
RELIEF = 0.0, 0.025, -0.03, 0.02, 0.05, 0.06, -0.05
"""Seconds by which each of the demonstration's reflectors rises and falls."""
MOST_MODELLED = 2**26


@click.command()
@click.argument("folder", default="issjax-demo", type=click.Path(file_okay=False, path_type=Path))
def demo(folder: Path) -> None:
    """Model a section, remove its multiples, and score the result.

    The files go into FOLDER, by default issjax-demo.
    """
    import numpy as np

    from issjax import io, modelling

    folder.mkdir(parents=True, exist_ok=True)
    section, result, picture = (str(folder / x) for x in ("section.sgy", "result.sgy", "qc.png"))
    along = np.linspace(0, 1, 120)[:, None]
    times = TIMES + np.array(RELIEF) * np.sin(4 * along + np.arange(len(TIMES)))
    wavelet = modelling.ricker(PEAK, DT)
    earth = modelling.trace(COEFFICIENTS, times, dt=DT, samples=SAMPLES, wavelet=wavelet)
    data, primaries = np.asarray(earth.data), np.asarray(earth.primaries)
    noise = 0.01 * data.std() * np.random.default_rng(0).normal(size=data.shape)
    io.write(section, (data + noise).astype("f4"), dt=DT, headers={"cdp": np.arange(len(data)) + 1})

    click.echo(f"$ issjax demultiple {section} {result} --plot {picture}")
    run(section, {"result": result}, plot=picture)
    left = io.read(result).data - noise - primaries
    reduction = 10 * np.log10(np.sum((data - primaries) ** 2) / np.sum(left**2))
    click.echo(f"against the known primaries, the multiples are down by {reduction:.1f} dB")


@click.command()
@click.argument("out", metavar="OUT")
@click.option(
    "--layer",
    type=(float, float, float),
    multiple=True,
    metavar="M/S KG/M3 METRES",
    help="Velocity, density and thickness, once for each layer from the top. The last is endless.",
)
@flags.file("--las", "Take the layers from a sonic and density log.")
@flags.numbers("--block", "METRES", "Thickness of the log's blocks.", default=10, show_default=True)
@flags.numbers("--dt", "SECONDS", "Sample interval.", default=DT, show_default=True)
@click.option("--samples", type=click.IntRange(2), default=SAMPLES, show_default=True)
@flags.numbers("--ricker", "HZ", f"Peak frequency of a Ricker wavelet.  [default: {PEAK:g}]")
@flags.numbers("--ormsby", "F1 F2 F3 F4", "Corners of an Ormsby wavelet, in hertz.")
@flags.numbers("--offsets", "FIRST LAST STEP", "Model a gather, in whole metres.")
@flags.word("--source", "Of the gather.  [default: point]")
@flags.switch("--transmission", "Model the wave that passes through the layers.")
@flags.file("--primaries", "Save the primaries alone.")
@flags.file("--first-order", "Save the first-order multiples alone.")
@flags.file("--save-wavelet", "Save the wavelet as text, for --wavelet.")
def model(out: str, dt: float, samples: int, **options: Any) -> None:
    """Model the exact response of flat layers: one trace, or a gather.

    \b
      issjax model trace.sgy --las well.las --primaries primaries.sgy
      issjax model shot.sgy --layer 1500 1000 300 --layer 1900 2000 230 --layer 1650 1300 0 \\
          --offsets 100 2000 10
    """
    import numpy as np

    from issjax import io, modelling
    from issjax.atomic import write_whole
    from issjax.execution.guards import require_distinct
    from issjax.io.writer import writable_path

    paths = {"data": out} | {x: options[x] for x in ("primaries", "first_order") if options[x]}
    written = [x for x in (*paths.values(), options["save_wavelet"]) if x and x != "-"]
    read = [Path(options["las"])] if options["las"] else []
    require_distinct(read, [writable_path(x) for x in written])
    for one, other in (("ricker", "ormsby"), ("offsets", "transmission"), ("layer", "las")):
        if options[one] and options[other]:
            raise InputError(f"--{one} and --{other} exclude each other; give one")
    offsets = _offsets(options["offsets"], samples)
    layers = _layers(options["layer"], options["las"], options["block"])
    if options["ormsby"]:
        wavelet = modelling.ormsby(options["ormsby"], dt)
    else:
        wavelet = modelling.ricker(PEAK if options["ricker"] is None else options["ricker"], dt)

    record: dict[str, Any] = {"dt": dt, "samples": samples, "wavelet": wavelet}
    if options["offsets"]:
        source = options["source"] or "point"
        response = modelling.gather(layers, np.array(offsets), source=source, **record)
    else:
        respond = modelling.transmission if options["transmission"] else modelling.trace
        response = respond(layers.coefficients, layers.times, **record)
    for part, path in paths.items():
        traces = np.atleast_2d(getattr(response, part))
        io.write(path, traces, dt=dt, headers={"fldr": 1, "offset": np.array(offsets)})
    if options["save_wavelet"]:
        half = len(wavelet) // 2
        rows = (f"{(i - half) * dt:.9g} {x:.9g}\n" for i, x in enumerate(np.asarray(wavelet)))
        write_whole(options["save_wavelet"], "".join(["# seconds amplitude\n", *rows]).encode())
    click.echo(f"wrote {', '.join(written) or 'standard output'}", err="-" in paths.values())


def _offsets(limits: tuple[float, float, float] | None, samples: int) -> range:
    first, last, step = limits or (0.0, 0.0, 1.0)
    if not (all(x.is_integer() for x in (first, last, step)) and step > 0 and last >= first):
        raise InputError(
            f"--offsets is {first:g} {last:g} {step:g}; give the first, a last that is no smaller "
            "and a positive step, in whole metres as headers hold them"
        )
    if (size := (math.floor((last - first) / step) + 1) * samples) > MOST_MODELLED:
        raise InputError(
            f"that is {size} samples, over the limit of {MOST_MODELLED}; ask for fewer"
        )
    return range(int(first), int(last) + 1, int(step))


def _layers(rows: tuple[tuple[float, ...], ...], las: str | None, block: float) -> Any:
    from issjax import io, modelling

    if las:
        log = io.read_log(las)
        layers = modelling.Layers.from_log(log.depth, log.velocity, log.density, thickness=block)
        click.echo(
            f"{las}: {len(log.depth)} samples from {log.depth[0]:g} to {log.depth[-1]:g} m, "
            f"{log.dropped} dropped, {log.estimated} with estimated density; "
            f"{len(layers.velocities)} layers",
            err=True,
        )
        return layers
    if len(rows) < 2:
        raise InputError("there is no earth to model; give --layer twice or more, or --las")
    velocities, densities, thicknesses = zip(*rows, strict=True)
    return modelling.Layers(velocities, densities, thicknesses[:-1])
