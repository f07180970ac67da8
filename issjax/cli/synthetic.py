"""The commands that make their own data."""

import math
from pathlib import Path
from typing import Any

import click

from issjax.cli import flags
from issjax.cli.processing import run
from issjax.errors import InputError
from issjax.parameters.declaration import flag

DT, SAMPLES, PEAK = 0.004, 500, 25.0
COEFFICIENTS = 0.36, -0.32, 0.28, -0.26, 0.18, -0.12, 0.1
TIMES = 0.2, 0.34, 0.53, 0.66, 0.91, 1.17, 1.45
RELIEF = 0.0, 0.025, -0.03, 0.02, 0.05, 0.06, -0.05
"""Seconds by which each of the demonstration's reflectors rises and falls."""
DEMO_TRACES = 120
MOST_MODELLED = 2**26
STACK_FLAGS = "traces", "q", "gain", "agc", "noise", "seed"
"""Any of these asks for a stacked section."""
FOLDED_FLAGS = "dip", "save_velocity"
NOT_FOLDED = "layer", "las", "offsets", "source", "transmission", "first_order", "q", "gain", "agc"
FOLDED_TRACES = 128


@click.command()
@click.argument("folder", default="issjax-demo", type=click.Path(file_okay=False, path_type=Path))
def demo(folder: Path) -> None:
    """Model two sections, remove their multiples, and score the results.

    The files go into FOLDER, by default issjax-demo.
    """
    folder.mkdir(parents=True, exist_ok=True)
    click.echo("A clear section: seven reflectors, and 1% noise.")
    _demonstrate(_clear_section(), folder, "section.sgy", "result.sgy", "qc.png")
    click.echo("\nA section as delivered: thin beds, Q = 100, a gain of t^1.5, and 10% noise.")
    names = "delivered.sgy", "delivered-result.sgy", "delivered-qc.png"
    _demonstrate(_delivered_section(), folder, *names)


def _clear_section() -> Any:
    import numpy as np

    from issjax import modelling

    along = np.linspace(0, 1, DEMO_TRACES)[:, None]
    times = TIMES + np.array(RELIEF) * np.sin(4 * along + np.arange(len(TIMES)))
    wavelet = modelling.ricker(PEAK, DT)
    earth = modelling.trace(COEFFICIENTS, times, dt=DT, samples=SAMPLES, wavelet=wavelet)
    data = np.asarray(earth.data)
    noise = 0.01 * data.std() * np.random.default_rng(0).normal(size=data.shape)
    return modelling.Section(data + noise, np.asarray(earth.primaries), noise)


def _delivered_section() -> Any:
    from issjax import modelling

    earth = modelling.fine_layers(DEMO_TRACES, dt=DT, samples=SAMPLES)
    wavelet = modelling.ormsby((4, 10, 45, 70), DT)
    return modelling.section(earth, dt=DT, wavelet=wavelet, q=100, gain=1.5, noise=0.1)


def _demonstrate(section: Any, folder: Path, *names: str) -> None:
    """Write `section`, run the command on it, and score the result."""
    import numpy as np

    from issjax import io

    given, result, picture = (str(folder / name) for name in names)
    numbers = np.arange(len(section.data)) + 1
    io.write(given, section.data.astype("f4"), dt=DT, headers={"cdp": numbers})
    click.echo(f"$ issjax demultiple {given} {result} --plot {picture}")
    run(given, {"result": result}, plot=picture)
    reduction = -section.left_db(io.read(result).data)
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
@click.option("--traces", type=click.IntRange(1), help="Model a stack, of beds that vary sideways.")
@flags.numbers("--q", "Q", "The stack's quality factor.  [default: no absorption]")
@flags.numbers("--gain", "P", "Multiply the stack by t^P.")
@flags.numbers("--agc", "SECONDS", "Window of an automatic gain control on the stack.")
@flags.numbers("--noise", "SHARE", "The stack's noise, against its amplitude at the same time.")
@click.option("--seed", type=click.IntRange(0), help="Of the stack's beds and noise.  [default: 0]")
@click.option(
    "--folded",
    type=click.Choice(["stack", "image"], case_sensitive=False),
    help="Model shots over random folds, and write their NMO stack or its migration.",
)
@flags.numbers("--dip", "DEGREES", "About the steepest of the folds.  [default: 12]")
@flags.file("--save-velocity", "Save the folded earth's RMS velocities, for --velocity.")
@flags.file("--primaries", "Save the primaries alone.")
@flags.file("--first-order", "Save the first-order multiples alone.")
@flags.file("--save-wavelet", "Save the wavelet as text, for --wavelet.")
def model(out: str, dt: float, samples: int, **options: Any) -> None:
    """Model the exact response of flat layers: one trace, a gather, or a stack.

    A stack without --layer or --las has random thin beds. With --folded it is made from shots.

    \b
      issjax model trace.sgy --las well.las --primaries primaries.sgy
      issjax model stack.sgy --las well.las --traces 200 --q 100 --gain 1.5 --noise 0.1
      issjax model image.sgy --folded image --primaries primaries.sgy --save-velocity v.txt
      issjax model shot.sgy --layer 1500 1000 300 --layer 1900 2000 230 --layer 1650 1300 0 \\
          --offsets 100 2000 10
    """
    import numpy as np

    from issjax import io, modelling
    from issjax.atomic import write_whole
    from issjax.execution.guards import require_distinct
    from issjax.io.writer import writable_path

    paths = {"data": out} | {x: options[x] for x in ("primaries", "first_order") if options[x]}
    texts = options["save_wavelet"], options["save_velocity"]
    written = [x for x in (*paths.values(), *texts) if x and x != "-"]
    read = [Path(options["las"])] if options["las"] else []
    require_distinct(read, [writable_path(x) for x in written])
    for one, other in (("ricker", "ormsby"), ("offsets", "transmission"), ("layer", "las")):
        if options[one] and options[other]:
            raise InputError(f"--{one} and --{other} exclude each other; give one")
    _check_folded(options)
    offsets = _offsets(options["offsets"], samples)
    stack = {name: options[name] for name in STACK_FLAGS if options[name] is not None}
    for other in ("offsets", "transmission", "first_order", "source"):
        if stack and options[other]:
            raise InputError(
                f"--{next(iter(stack))} is for a stack, and --{other.replace('_', '-')} is not; "
                "give one"
            )
    layers: Any = None  # a stack then has random beds
    if options["layer"] or options["las"] or not (stack or options["folded"]):
        layers = _layers(options["layer"], options["las"], options["block"])
    if options["ormsby"]:
        wavelet = modelling.ormsby(options["ormsby"], dt)
    else:
        wavelet = modelling.ricker(PEAK if options["ricker"] is None else options["ricker"], dt)

    record: dict[str, Any] = {"dt": dt, "samples": samples, "wavelet": wavelet}
    headers: dict[str, Any] = {"fldr": 1, "offset": np.array(offsets)}
    if options["folded"]:
        response, headers = _folded(options, **record, **stack)
    elif stack:
        response = _stack(layers, **record, **stack)
        headers = {"cdp": np.arange(len(response.data)) + 1}
    elif options["offsets"]:
        source = options["source"] or "point"
        response = modelling.gather(layers, np.array(offsets), source=source, **record)
    else:
        respond = modelling.transmission if options["transmission"] else modelling.trace
        response = respond(layers.coefficients, layers.times, **record)
    for part, path in paths.items():
        traces = np.atleast_2d(getattr(response, part)).astype(np.float32)
        io.write(path, traces, dt=dt, headers=headers)
    if options["save_wavelet"]:
        half = len(wavelet) // 2
        rows = (f"{(i - half) * dt:.9g} {x:.9g}\n" for i, x in enumerate(np.asarray(wavelet)))
        write_whole(options["save_wavelet"], "".join(["# seconds amplitude\n", *rows]).encode())
    click.echo(f"wrote {', '.join(written) or 'standard output'}", err="-" in paths.values())


def _check_folded(options: dict[str, Any]) -> None:
    given = [name for name, value in options.items() if value not in (None, ())]
    for name in given:
        if options["folded"] and name in NOT_FOLDED:
            raise InputError(f"--folded and {flag(name)} exclude each other; give one")
        if not options["folded"] and name in FOLDED_FLAGS:
            raise InputError(f"{flag(name)} is for a folded earth; give --folded stack or image")


def _folded(
    options: dict[str, Any], traces: int = FOLDED_TRACES, **recording: Any
) -> tuple[Any, dict[str, Any]]:
    """The section that was asked for, and its header words."""
    import numpy as np

    from issjax import modelling
    from issjax.atomic import write_whole

    shape = {} if options["dip"] is None else {"dip": options["dip"]}
    earth = modelling.folded(traces, **shape, **recording)
    made = earth.processing
    if options["save_velocity"]:
        rows = (f"{time:.6g} {speed:.6g}\n" for time, speed in made["velocity"])
        title = "# time (s), RMS velocity (m/s)\n"
        write_whole(options["save_velocity"], "".join([title, *rows]).encode())
    near, far = made["stack_offsets"]
    migration = "--migrated" if options["folded"] == "image" else "--unmigrated"
    told = f"--stack-offsets {near:g} {far:g} --stretch-mute {made['stretch_mute']:g} {migration}"
    click.echo(f"made as {told}", err=True)
    numbers = np.arange(traces) + 1
    positions = np.round(made["bin_size"] * numbers).astype(int)
    return getattr(earth, options["folded"]), {"cdp": numbers, "sx": positions, "gx": positions}


def _stack(
    layers: Any, dt: float, samples: int, traces: int = 1, seed: int = 0, **recording: Any
) -> Any:
    from issjax import modelling

    # One trace is the earth as it was given.
    shape: dict[str, Any] = {"relief": 0} if traces == 1 else {}
    earth = modelling.fine_layers(traces, dt=dt, samples=samples, layers=layers, seed=seed, **shape)
    return modelling.section(earth, dt=dt, seed=seed, **recording)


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
