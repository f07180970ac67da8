"""The command that checks accuracy and speed on whatever device JAX finds."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import click

from issjax.errors import InputError

DT, C0, PEAK, EPSILON = 0.008, 1500.0, 13.0, 0.1
LARGEST_DIFFERENCE = 0.01
"""Between a device's prediction and the CPU's."""
LARGEST_ROUNDING = 2e-5
"""Of a matrix product or an FFT. Float32 leaves under 1e-6, and TF32 about 3e-4."""


class Case(NamedTuple):
    name: str
    model: Any
    predict: Callable[..., Any]
    judged: Any
    """The part of the data that is scored."""
    limit_db: float


@click.command()
@click.option("--quick", is_flag=True, help="Only the arithmetic, the stack and matching.")
def selftest(quick: bool) -> None:
    """Check accuracy and speed on this machine's GPU, TPU or CPU.

    Modelled data are processed on JAX's default device, and scored against their known primaries.
    On an accelerator the CPU then repeats each job, for comparison.
    """
    import jax
    import numpy as np

    device, cpu = _devices()
    click.echo(f"JAX {jax.__version__} on {device.device_kind} ({device.platform})")
    failed = []
    for name, error in _rounding_errors():
        holds = error <= LARGEST_ROUNDING
        line = f"{name}: {error:.1e} from exact (at most {LARGEST_ROUNDING:g})"
        click.echo(f"{'ok   ' if holds else 'WRONG'} {line}")
        failed += [] if holds else [name]
    for case in _cases(quick):
        data, primaries = np.asarray(case.model.data), np.asarray(case.model.primaries)
        multiples, first, again = _timed(case.predict, jax.device_put(data, device))
        true = (data - primaries)[case.judged]
        left_db = 20 * np.log10(
            np.linalg.norm(multiples[case.judged] - true) / np.linalg.norm(true)
        )
        line = f"{case.name}: {left_db:.1f} dB left (at most {case.limit_db:g}); "
        line += f"{again:.3g} s, or {first:.3g} s with compilation"
        holds = left_db <= case.limit_db
        if device != cpu:
            with jax.default_device(cpu):
                expected, _, on_cpu = _timed(case.predict, jax.device_put(data, cpu))
            difference = np.linalg.norm(multiples - expected) / np.linalg.norm(expected)
            line += f"; {on_cpu / again:.3g} times as fast as the CPU, and {difference:.1e} from it"
            holds = holds and bool(difference <= LARGEST_DIFFERENCE)
        click.echo(f"{'ok   ' if holds else 'WRONG'} {line}")
        failed += [] if holds else [case.name]
    if failed:
        click.echo(
            f"do not trust this device for {', '.join(failed)}; set JAX_PLATFORMS=cpu", err=True
        )
        raise SystemExit(1)


def _devices() -> tuple[Any, Any]:
    """The default device and the CPU, which `JAX_PLATFORMS=cuda` would leave out."""
    import jax

    platforms = jax.config.values["jax_platforms"]
    if platforms and "cpu" not in platforms.split(","):
        jax.config.update("jax_platforms", f"{platforms},cpu")
    try:
        device, cpu = jax.local_devices()[0], jax.local_devices(backend="cpu")[0]
    except RuntimeError as error:
        raise InputError(f"JAX cannot start: {error}") from None
    if platforms and device.platform == "cpu" and platforms.split(",")[0] != "cpu":
        raise InputError(f"JAX found no {platforms} device; install its build for that platform")
    return device, cpu


def _rounding_errors() -> Iterator[tuple[str, float]]:
    """Of the two operations that a device may do with fewer bits, against NumPy's float64."""
    import numpy as np

    from issjax import arrays

    def error(result: Any, exact: np.ndarray) -> float:
        return float(np.linalg.norm(np.asarray(result) - exact) / np.linalg.norm(exact))

    a, b = np.random.default_rng(0).normal(size=(2, 256, 256)).astype(np.float32)
    yield "products", error(arrays.matmul(a, b), a.astype(float) @ b)
    yield "transforms", error(arrays.irfft(a + 1j * b), np.fft.irfft(a.astype(float) + 1j * b))


def _cases(quick: bool) -> Iterator[Case]:
    import numpy as np

    from issjax import modelling
    from issjax.matching import subtract
    from issjax.prediction import predict_1d, predict_2d, predict_15d

    known: dict[str, Any] = {"dt": DT, "wavelet": np.asarray(modelling.ricker(PEAK, DT))}
    series: dict[str, Any] = known | {"epsilon": EPSILON, "method": "all-orders"}

    times = np.linspace([0.2, 0.4, 0.75], [0.2, 0.46, 0.68], 32 if quick else 1024)
    model = modelling.trace([0.4, -0.35, 0.3], times, samples=200, **known)
    yield Case("stack", model, partial(predict_1d, **series), np.s_[:], -25)

    wrong = -30 * np.roll(model.data - model.primaries, 1, -1)  # in gain, sign and time

    def match(data: Any) -> Any:
        return subtract(data, wrong, dt=DT, filter_length=2 * DT, window=None).multiples

    yield Case("matching", model, match, np.s_[:], -25)
    if quick:
        return

    offsets = 15.0 * np.arange(120)
    layers = modelling.Layers([1500, 1650, 1550, 1750], [1000, 2100, 1100, 2100], [200, 210, 280])
    model = modelling.gather(layers, offsets, samples=250, **known)
    predict = partial(predict_15d, offsets=offsets, c0=C0, **series)
    yield Case("gather", model, predict, np.s_[:40, :230], -22)

    planes = [(130, 0), (280, 2)]
    model = modelling.line(
        planes, [0.45, -0.45], 20.0 * np.arange(-32, 32), c0=C0, samples=130, **known
    )
    yield Case(
        "line", model, partial(predict_2d, dx=20.0, c0=C0, **series), np.s_[24:40, 24:40, :120], -18
    )


def _timed(predict: Callable[..., Any], data: Any) -> tuple[Any, float, float]:
    """The result, and the seconds that the first and the second call took."""
    import jax

    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        result = jax.device_get(predict(data))
        seconds.append(time.perf_counter() - start)
    return result, seconds[0], seconds[1]
