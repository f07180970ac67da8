"""`predict_2d` against modelled primaries, 1.5D, reciprocity and finite differences."""

import itertools
import os
import subprocess
import sys
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from issjax import ConvergenceWarning, InputError, SamplingWarning, predict_2d, predict_15d
from issjax.modelling import Layers, gather, line, ricker

DT, DX, C0, SAMPLES = 0.008, 20.0, 1500.0, 135
STATIONS = DX * np.arange(-25, 26)
WAVELET = ricker(12, DT)
RECORD = {"dt": DT, "c0": C0, "wavelet": WAVELET}
MIDDLE = np.s_[21:30, 21:30]
METHODS = ["attenuator", "series", "higher-order", "eliminator", "all-orders"]


@cache
def shots(dip=3.0, **depths):
    planes = [(110, 0), (320, dip)]
    return line(planes, [0.5, -0.5], STATIONS, samples=SAMPLES, **RECORD, **depths)


def predict(data, method="attenuator", **options):
    epsilon = 0.13 if method == "all-orders" else 0.1
    return predict_2d(data, **{"dx": DX, "epsilon": epsilon, "method": method, **RECORD, **options})


@cache
def predicted(method):
    return np.asarray(predict(shots().data, method))


def misfit(x, reference):
    return float(np.linalg.norm(np.asarray(x, float) - reference) / np.linalg.norm(reference))


def residual_db(multiples, model, at=MIDDLE):
    return 20 * np.log10(misfit(multiples[at], (model.data - model.primaries)[at]))


def strength(multiples, event, at=MIDDLE):
    return float(np.sum(multiples[at] * event[at]) / np.sum(event[at] ** 2))


@cache
def plane(depth, dip):
    """The event of a lone plane that reflects everything."""
    return line([(depth, dip)], [1.0], STATIONS, samples=SAMPLES, **RECORD).data


@pytest.mark.parametrize(
    ("method", "middle", "whole"),
    [("attenuator", -9, -9), ("eliminator", -14, -12), ("all-orders", -22, -19)],
)
def test_multiples_under_a_dipping_plane_are_removed_out_to_the_ends(method, middle, whole):
    multiples = predicted(method)
    assert residual_db(multiples, shots()) < middle
    assert residual_db(multiples, shots(), ...) < whole
    # Without the extension the end shots keep nearly all of their multiples.
    assert max(residual_db(multiples, shots(), end) for end in (0, -1)) < whole + 4


@pytest.mark.parametrize(
    ("method", "share"), [("attenuator", 1.36), ("series", 0.80), ("higher-order", 0.45)]
)
def test_the_second_multiple_tells_the_methods_apart(method, share):
    """The shares are the terms' sums over the spikes of a trace with these two coefficients."""
    second = shots().data - shots().primaries - shots().first_order
    assert strength(predicted(method), second) == pytest.approx(share, abs=0.12)


def test_pip_and_ppi_are_the_sums_over_their_subevents():
    """Subevents i, j, k make the event of a plane at `i - j + k`, in depth and nearly in dip."""
    primaries = [(0.4, np.array([60, 0])), (-0.5, np.array([195, 1])), (0.5, np.array([520, 0]))]

    def triples(firsts, generators, lasts):
        for (a, i), (g, j), (c, k) in itertools.product(firsts, generators, lasts):
            if min(i[0], k[0]) > j[0] + 50 and (i - j + k)[0] < 900:
                yield a * g * c, i - j + k

    def traces(events):
        return sum(amplitude * plane(*place) for amplitude, place in events)

    b3 = list(triples(primaries, primaries, primaries))
    pip = traces(triples(primaries, b3, primaries))
    ppi = 2 * traces(triples(b3, primaries, primaries))
    data = traces(primaries)
    added = np.asarray(predict(data) - predict(data, "higher-order"))[MIDDLE]
    terms = np.stack([pip[MIDDLE].ravel(), ppi[MIDDLE].ravel()], 1)
    shares = np.linalg.lstsq(terms, added.ravel())[0]
    np.testing.assert_allclose(shares, 1, atol=0.15)
    assert misfit(added, (pip + ppi)[MIDDLE]) < 0.12


def test_compensation_gives_the_deeper_plane_its_own_strength():
    result = shots().data - np.asarray(predict(shots().data, "all-orders", compensate=True))
    # It was recorded at 0.75 of that.
    assert strength(result, -0.5 * plane(320, 3)) == pytest.approx(1, abs=0.04)
    assert strength(result, 0.5 * plane(110, 0)) == pytest.approx(1, abs=0.02)
    assert abs(strength(result, shots().first_order)) < 0.1


def test_dipoles_are_predicted_as_well_as_monopoles():
    """A dipole is the difference of two monopoles, one above the other."""
    upper, lower = shots(source_depth=0.0), shots(source_depth=1.0)
    data, primaries = lower.data - upper.data, lower.primaries - upper.primaries
    multiples = predict(data, "all-orders", radiation="dipole")
    assert misfit(multiples[MIDDLE], (data - primaries)[MIDDLE]) < 0.12


def test_migration_in_a_nearly_constant_reference_agrees_with_stolt():
    multiples = predict(shots().data, reference=([0, 1000], [C0, C0 + 1]))
    assert 0 < misfit(multiples[MIDDLE], predicted("attenuator")[MIDDLE]) < 0.05


def test_a_reference_helps_where_the_velocity_rises():
    earth = Layers([C0, 1900, 2200, 2500], [1000, 2000, 900, 1500], [150, 190, 330])
    shot = gather(earth, STATIONS - STATIONS[0], dt=DT, samples=SAMPLES, wavelet=WAVELET)
    apart = np.abs(np.arange(len(STATIONS))[:, None] - np.arange(len(STATIONS)))
    model = jax.tree.map(lambda part: np.asarray(part)[apart], shot)
    smooth = [75, 245, 505], [C0, 1900, 2200]
    plain, helped = (
        residual_db(predict(model.data, "eliminator", reference=x), model, ...)
        for x in (None, smooth)
    )
    assert helped < plain - 0.2


@pytest.mark.parametrize(("method", "share"), [("attenuator", 0.75), ("eliminator", 1.0)])
def test_the_first_multiple_has_its_analytic_strength(method, share):
    assert strength(predicted(method), shots().first_order) == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("method", METHODS[:-1])
def test_reciprocal_data_give_a_reciprocal_prediction(method):
    multiples = predicted(method)
    assert misfit(multiples.swapaxes(0, 1), multiples) < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_flat_layers_agree_with_one_gather(method):
    data = shots(dip=0.0).data
    offsets = STATIONS - STATIONS[0]  # the end shot has the longest spread
    gather = predict_15d(data[0], offsets=offsets, epsilon=0.1, method=method, **RECORD)
    ours, theirs = np.asarray(predict(data, method))[25, 25:30], np.asarray(gather)[:5]
    assert misfit(ours, theirs) < 0.2
    assert np.sum(ours * theirs) / np.sum(theirs**2) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("method", ["attenuator", "all-orders"])
def test_units_do_not_matter_and_silence_predicts_nothing(method):
    expected = predicted(method).astype(float)
    for unit in (1e-12, 1e12):
        scaled = predict(shots().data * np.float32(unit), method, wavelet=WAVELET * unit)
        assert misfit(scaled, expected * unit) < 1e-3
    assert not np.any(predict(0 * shots().data, method))


def test_depths_of_source_and_receivers_are_allowed_for():
    depths = {"source_depth": 5.0, "receiver_depth": 35.0}
    model = shots(**depths)
    assert residual_db(predict(model.data, **depths), model) < -9


def test_all_orders_survives_noise_and_reports_a_weak_wavelet():
    data = shots().data
    noise = 0.05 * data.std() * np.random.default_rng(0).standard_normal(data.shape, np.float32)
    assert residual_db(predict(data + noise, "all-orders"), shots()) < -15
    with pytest.warns(ConvergenceWarning, match="scale the wavelet up"):
        assert residual_db(predict(data, "all-orders", wavelet=WAVELET / 5), shots()) < -6


def test_one_iteration_converges_on_a_dense_weak_response():
    data = np.random.default_rng(0).normal(size=(10, 10, 40)) / 1000
    options = {"dt": DT, "dx": DX, "c0": C0, "epsilon": 0.05, "method": "all-orders"}
    assert 0 < predict_2d(data, full_output=True, **options).change < 0.02


def test_the_eliminator_stays_bounded_when_more_is_lost_than_was_sent():
    multiples = np.asarray(predict(5 * shots().data, "eliminator")) / 5**3
    assert np.linalg.norm(multiples) < 110 * np.linalg.norm(predicted("attenuator"))
    # The attenuator's share of the first multiple, over the transmission `1 - (5 r)^2`.
    expected = 0.75 / (1 - 2.5**2)
    assert strength(multiples, shots().first_order) == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("method", ["attenuator", "all-orders"])
def test_generators_below_the_first_plane_predict_little(method):
    limited = predict(shots().data, method, generators=(0.28, 0.6))
    first = np.s_[21:30, 21:30, 75:100]
    assert np.linalg.norm(limited[first]) < 0.1 * np.linalg.norm(shots().first_order[first])


@pytest.mark.parametrize("method", ["eliminator", "all-orders"])
def test_gradients_match_finite_differences(method):
    data, weights = (x[20:32, 20:32, :105] for x in (shots().data, shots().first_order))

    @jax.jit
    @jax.value_and_grad
    def loss(x):
        options = {"epsilon": x[0], "max_epsilon": 0.24, "water_level": 0.05}
        return jnp.sum(predict(x[1] * data, method, **options) * weights) / np.sum(weights**2)

    x = np.array([0.21, 1.1])
    for step in np.diag(0.01 * x):
        difference = float(loss(x + step)[0] - loss(x - step)[0]) / 2
        assert float(loss(x)[1] @ step) == pytest.approx(difference, rel=0.05)
    assert np.isfinite(loss(np.array([0.21, 0.0]))[1]).all()


def test_lines_in_a_batch_have_their_own_epsilon():
    data = shots().data[20:32, 20:32]
    epsilon = np.array([0.1, 0.7])[:, None, None, None]
    both = predict(np.stack([data, data]), epsilon=epsilon, taper=0.05, full_output=True)
    assert both.converged.shape == (2,)
    assert np.linalg.norm(both.multiples[1]) < 0.05 * np.linalg.norm(both.multiples[0])


SHARED = """
import jax, numpy as np, issjax
data = np.random.default_rng(0).normal(size=(10, 10, 40)) / 1000
for method in ("attenuator", "all-orders"):
    options = dict(dt=0.008, dx=20, c0=1500, epsilon=0.05, method=method)
    one = issjax.predict_2d(data, **options)
    three = issjax.predict_2d(data, mesh=jax.make_mesh((3,), ("devices",)), **options)
    print(np.linalg.norm(np.asarray(three) - one) / np.linalg.norm(one))
"""


def test_three_devices_give_the_result_of_one():
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-c", SHARED]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert [float(x) < 1e-4 for x in run.stdout.split()] == [True, True]


def test_coarse_stations_are_warned_of():
    with pytest.warns(SamplingWarning, match="100 m apart"):
        jax.eval_shape(lambda x: predict(x, dx=100), jnp.zeros((2, 2, 50)))


def test_an_epsilon_that_leaves_no_generator_predicts_nothing():
    data = np.ones((2, 2, 20)) / 100
    assert not np.any(predict_2d(data, dt=DT, dx=DX, c0=C0, epsilon=0.15, taper=0))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((4, 50), {}, "shot, receiver, time"),
        ((3, 4, 50), {}, "3 shots and 4 receivers"),
        ((4, 4, 50), {"dx": -1}, "dx must be positive"),
        ((4, 4, 50), {"c0": np.nan}, "c0 must be positive"),
        ((4, 4, 50), {"source_depth": -3}, "depths of 0 or more"),
        ((4, 4, 50), {"epsilon": np.full((4, 1), 0.1)}, "does not broadcast"),
        ((4, 4, 50), {"extension": -1}, "extension must be 0 m or more"),
        ((4, 4, 50), {"extension": 500}, "more than the 80 m of stations"),
        ((4, 4, 50), {"radiation": "laser"}, "unknown radiation"),
        ((4, 4, 50), {"compensate": True}, "compensate needs"),
        ((4, 4, 50), {"method": "all-orders", "reference": ([0], [C0])}, "would change nothing"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(InputError, match=message):
        predict(np.ones(shape), **options)
