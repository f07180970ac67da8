from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments.figures import residual_db
from issjax import InputError, modelling
from issjax.preparation import deghost, surface_multiples

WAVELET = modelling.ricker(12, 0.008)
SEA = {"dt": 0.008, "source_depth": 9, "receiver_depth": 14}
LAYERS = modelling.Layers([1500, 1800, 1600], [1000, 2000, 1200], [190, 160])
OFFSETS = np.arange(40.0, 840, 20)
NOISE = np.random.default_rng(0).normal(size=(40, 120))
MODELS = {
    "traces": partial(modelling.trace, LAYERS.coefficients, LAYERS.times),
    "gather": partial(modelling.gather, LAYERS, OFFSETS, source="point"),
    "line": partial(
        modelling.line, [(190, 2), (330, -1)], [0.4, -0.3], 22 * np.arange(30), c0=1500
    ),
}
GEOMETRY = {"traces": {}, "gather": {"offsets": OFFSETS, "source": "point"}, "line": {"dx": 22}}


@cache
def model(kind, **surface):
    return np.asarray(MODELS[kind](samples=120, wavelet=WAVELET, **{**SEA, **surface}).data)


def options(kind, **changes):
    return {**SEA, "c0": 1500, "band": (0, 38), **GEOMETRY[kind], **changes}


@pytest.mark.parametrize(
    ("kind", "whole_db", "worst_db"),
    [("traces", -35, -35), ("gather", -25, -18), ("line", -15, -7)],
)
def test_ghosts_go_on_every_trace(kind, whole_db, worst_db):
    true = model(kind)
    found = np.asarray(deghost(model(kind, ghosts=True), **options(kind)))
    worst = max(
        residual_db(a, 0 * b, b)
        for a, b in zip(found.reshape(-1, 120), true.reshape(-1, 120), strict=True)
    )
    assert residual_db(found, 0 * true, true) < whole_db
    assert worst < worst_db


def test_far_offsets_come_back_whole_with_nothing_above_their_first_arrival():
    true = model("gather")
    faint = 1e-12  # so that no sample counts as muted
    found = np.asarray(deghost(model("gather", ghosts=True) + faint, **options("gather")))
    early = 0.008 * np.arange(120) < np.hypot(380, OFFSETS)[:, None] / 1800 - 0.12
    assert residual_db(found[-10:], 0 * true[-10:], true[-10:]) < -32
    assert np.abs(found[early]).max() < 0.03 * np.abs(true[-1]).max()


def test_noise_is_not_lifted_into_streaks():
    noise = np.apply_along_axis(np.convolve, 1, NOISE, np.gradient(WAVELET), "same")
    found = np.asarray(deghost(noise, **options("gather")))
    assert found[:15, 70:].std() / noise.std() < 1.3


def test_an_event_cut_by_the_records_end_does_not_ring():
    earth = partial(modelling.trace, [0.3, 0.3], [0.3, 0.955], samples=120, wavelet=WAVELET, **SEA)
    found = deghost(earth(ghosts=True).data, **options("traces"))
    assert np.abs(found - earth().data)[:112].max() < 0.03


def test_a_dipoles_multiples_lack_the_obliquity():
    # Across both ghosts of shallow depths a monopole gains (2 i q)^2, so across one it is a dipole.
    shallow = {"source_depth": 0.5, "receiver_depth": 0, "ghosts": True}
    data, true = (model("gather", free_surface=free, **shallow) for free in (True, False))
    sea = options("gather", source_depth=0.5, receiver_depth=0, wavelet=WAVELET, radiation="dipole")
    assert residual_db(data - surface_multiples(data, **sea), data, true) < -25


def test_a_depth_of_zero_has_no_ghost():
    data, true = (model("traces", source_depth=0, ghosts=ghosts) for ghosts in (True, False))
    assert residual_db(deghost(data, **options("traces", source_depth=0)), data, true) < -25


@pytest.mark.parametrize(("kind", "limit_db"), [("traces", -40), ("gather", -30), ("line", -18)])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_surface_multiples_of_all_orders_go(kind, limit_db, unit):
    data = model(kind, free_surface=True)
    multiples = surface_multiples(unit * data, wavelet=unit * WAVELET, **options(kind)) / unit
    assert residual_db(data - multiples, data, model(kind)) < limit_db


@pytest.mark.parametrize("kind", MODELS)
def test_a_wavelet_far_too_weak_does_not_diverge(kind):
    data = model(kind, free_surface=True)
    multiples = surface_multiples(data, wavelet=0.01 * WAVELET, **options(kind))
    assert np.linalg.norm(multiples) < 3 * np.linalg.norm(data)


@pytest.mark.parametrize("step", [deghost, partial(surface_multiples, wavelet=WAVELET)])
def test_traced_offsets_in_any_order_with_dead_padding(step):
    data = model("gather", free_surface=True)
    padded = jax.jit(lambda d, x: step(d, **options("gather", offsets=x, grid=(20, 820))))(
        np.pad(data[::-1], ((0, 8), (0, 0))), np.pad(-OFFSETS[::-1], (0, 8))
    )
    plain = step(data, **options("gather"))
    assert residual_db(padded[:40][::-1], 0 * plain, plain) < -50
    assert not padded[40:].any()


def test_gradients_match_finite_differences_and_survive_dead_traces():
    data = np.stack([model("traces", free_surface=True, ghosts=True), np.zeros(120, "float32")])

    @jax.jit
    @partial(jax.value_and_grad, argnums=(0, 1))
    def energy(data, wavelet):
        clean = deghost(data, **options("traces"))
        return jnp.sum(
            (clean - surface_multiples(clean, wavelet=wavelet, **options("traces"))) ** 2
        )

    along = np.roll(data, 3, 1), np.roll(WAVELET, 1)
    slope = sum(map(np.vdot, energy(data, WAVELET)[1], along))
    up, down = (energy(data + h * along[0], WAVELET + h * along[1])[0] for h in (5e-4, -5e-4))
    assert slope == pytest.approx(float(up - down) / 1e-3, rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dx": 20, "source": "line"}, "not both"),
        ({"offsets": None, "dx": 20, "source": "line"}, "every station"),
        ({"offsets": None, "dx": 20}, "line sources"),
        ({"offsets": None, "grid": (20, 800)}, "give offsets too"),
        ({"c0": None}, "c0"),
        ({"source_depth": -6}, "source_depth"),
        ({"band": (0, 90)}, "Nyquist"),
        ({"wavelet": WAVELET[1:]}, "odd length"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        surface_multiples(np.ones((40, 120)), **{"wavelet": WAVELET, **options("gather", **change)})
