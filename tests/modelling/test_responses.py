"""Modelled traces against analytic amplitudes, conservation laws and each other."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError
from issjax.modelling import Layers, gather, line, ricker, trace, transmission

DT, C0 = 0.004, 1500.0
SPIKES = {"dt": DT, "samples": 120}
RECORD = {**SPIKES, "wavelet": ricker(15, DT)}
MARINE = {"free_surface": True, "ghosts": True, "source_depth": 6.0, "receiver_depth": 9.0}
OFFSETS = np.array([0.0, 70.0, -160.0, 300.0])
EARTH = Layers([1500, 1900, 1700], [1000, 2000, 1400], [120, 110])


def misfit(x, reference):
    return np.linalg.norm(np.asarray(x, float) - reference) / np.linalg.norm(reference)


def spikes(events):
    out = np.zeros(120)
    out[list(events)] = list(events.values())
    return out


def test_two_interfaces_give_the_textbook_amplitudes():
    a, b = 0.5, -0.4
    response = trace([a, b], [20 * DT, 50 * DT], **SPIKES)
    primaries = spikes({20: a, 50: (1 - a * a) * b})
    first, second = spikes({80: -(1 - a * a) * a * b**2}), spikes({110: (1 - a * a) * a**2 * b**3})
    np.testing.assert_allclose(response.primaries, primaries, atol=1e-4)
    np.testing.assert_allclose(response.first_order, first, atol=1e-4)
    np.testing.assert_allclose(response.data, primaries + first + second, atol=1e-4)

    through, direct = transmission([a, b], [20 * DT, 50 * DT], **SPIKES), (1 + a) * (1 + b)
    np.testing.assert_allclose(through.primaries, spikes({25: direct}), atol=1e-4)
    np.testing.assert_allclose(through.first_order, spikes({55: -a * b * direct}), atol=1e-4)


def test_surface_multiples_and_ghosts_have_their_times_and_signs():
    options = {**MARINE, "source_depth": C0 * DT, "receiver_depth": 2 * C0 * DT}
    response = trace([0.5], [50 * DT], **SPIKES, **options)
    ghosted = np.convolve(spikes({47: 0.5, 97: -0.25}), [1, 0, -1, 0, -1, 0, 1])[:120]
    np.testing.assert_allclose(response.data, ghosted, atol=1e-4)
    np.testing.assert_allclose(response.primaries, spikes({47: 0.5}), atol=1e-4)


@given(st.integers(0, 2**16))
def test_energy_is_conserved_through_many_layers(seed):
    r = np.random.default_rng(seed).uniform(-0.06, 0.06, 200)
    model = r, DT * np.arange(2, 402, 2)
    up, down = (np.asarray(f(*model, dt=DT, samples=4000).data) for f in (trace, transmission))
    flux = np.sum(up**2) + np.prod((1 - r) / (1 + r)) * np.sum(down**2)
    assert flux == pytest.approx(1, abs=2e-3)


def test_a_section_is_its_traces():
    times = np.array([[0.08, 0.2], [0.1, 0.17]])
    section = trace([0.5, -0.4], times, **SPIKES).data
    np.testing.assert_allclose(section[1], trace([0.5, -0.4], times[1], **SPIKES).data, atol=1e-5)


def test_a_point_source_over_a_density_step_is_its_mirror_image():
    shot = gather(Layers([C0] * 3, [1, 3, 3], [120, 110]), OFFSETS, source="point", **RECORD)
    distances = np.hypot(OFFSETS, 240)[:, None]
    a = (np.pi * 15 * (DT * np.arange(120) - distances / C0)) ** 2
    assert misfit(shot.data, 0.5 * (1 - 2 * a) * np.exp(-a) / (4 * np.pi * distances)) < 1e-3


@pytest.mark.parametrize("surface", [{}, MARINE])
def test_mirror_sources_agree_with_reflectivity(surface):
    mirrors = line([(120, 0), (230, 0)], [0.5, -1 / 3], [0], OFFSETS, c0=C0, **RECORD, **surface)
    waves = gather(Layers([C0] * 3, [1, 3, 1.5], [120, 110]), OFFSETS, **RECORD, **surface)
    for part in ("data", "primaries", "first_order"):
        assert misfit(getattr(mirrors, part)[0], getattr(waves, part)) < 1e-3


def test_a_dipping_line_is_reciprocal_and_deepens_towards_positive_x():
    options = {**MARINE, "source_depth": 9.0, "c0": C0}
    response = line([(100, 5), (190, -3)], [0.5, -0.2], OFFSETS, **RECORD, **options)
    assert misfit(response.data.swapaxes(0, 1), response.data) < 2e-3
    arrivals = response.primaries.diagonal().argmax(0) * DT
    normals = (100 + np.tan(np.radians(5)) * OFFSETS) * np.cos(np.radians(5)) - 9
    assert np.ptp(arrivals - 2 * normals / C0) <= DT


def test_a_moving_spread_is_part_of_the_fixed_one():
    model = partial(line, [(100, 5)], [0.5], [0, 70], c0=C0, **RECORD)
    fixed, moving = model([70, 140, 210]).data, model([[70, 140], [140, 210]]).data
    assert misfit(moving, np.stack([fixed[0, :2], fixed[1, 1:]])) < 1e-3


def test_a_gather_is_the_same_at_ultrasonic_scale():
    small = Layers(EARTH.velocities, EARTH.densities, EARTH.thicknesses * 1e-7)
    shot = gather(small, OFFSETS * 1e-7, **{**RECORD, "dt": DT * 1e-7})
    assert misfit(shot.data, gather(EARTH, OFFSETS, **RECORD).data) < 1e-3


@pytest.mark.parametrize(
    "model",
    [
        lambda layers: trace(layers.coefficients, layers.times, **RECORD),
        lambda layers: gather(layers, OFFSETS, like=EARTH, **RECORD),
    ],
)
def test_gradients_match_finite_differences(model):
    weights = model(EARTH).data

    @jax.jit
    @jax.value_and_grad
    def loss(x):
        layers = Layers(EARTH.velocities.at[1].mul(x[0]), EARTH.densities.at[1].mul(x[1]), x[2:])
        return jnp.sum(model(layers).data * weights)

    x = np.array([1.02, 1.1, 123.0, 108.0])
    for step in np.diag(1e-3 * x):
        difference = (loss(x + step)[0] - loss(x - step)[0]) / 2
        assert float(loss(x)[1] @ step) == pytest.approx(float(difference), rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trace([0.5, 0.1], [0.1], **SPIKES), "matching shapes"),
        (lambda: trace([1.5], [0.1], **SPIKES), "between -1 and 1"),
        (lambda: trace([0.1, 0.1], [0.2, 0.1], **SPIKES), "decrease"),
        (lambda: trace([0.1], [0.1], dt=DT, samples=0), "samples must be"),
        (lambda: trace([0.1], [0.1], wavelet=[1, 1], **SPIKES), "odd length"),
        (lambda: trace([0.1], [0.1], ghosts=True, **SPIKES), "ghosts need a depth"),
        (lambda: trace([0.1], [0.1], source_depth=80, **SPIKES), "from 0 to 75 m"),
        (lambda: gather(EARTH, [1e12], **RECORD), "too many"),
        (lambda: gather(EARTH, [np.nan], **RECORD), "finite distances"),
        (lambda: jax.jit(lambda x: gather(x, OFFSETS, **RECORD))(EARTH), "like="),
        (lambda: line([(50, 0), (60, 9)], [0.1, 0.1], OFFSETS, c0=C0, **RECORD), "cross"),
        (lambda: line([(50, 0)], [0.1], [0], [[0], [1]], c0=C0, **RECORD), "finite positions"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_too_many_paths_are_refused(monkeypatch):
    monkeypatch.setattr("issjax.modelling.dipping.MOST_BRANCHES", 1000)
    with pytest.raises(InputError, match="branch over 1000 times"):
        line([(z, 0) for z in range(9, 99, 9)], [0.6] * 10, [0], c0=C0, **RECORD)
