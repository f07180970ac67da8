from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments.figures import residual_db
from issjax import ConvergenceWarning, InputError, SamplingWarning, modelling, predict_15d

DT, SAMPLES, EPSILON = 0.008, 150, 0.088
WAVELET = modelling.ricker(12, DT)
LAYERS = modelling.Layers([1500, 1800, 1600, 2000], [1000, 2000, 1100, 1900], [170, 170, 250])
OFFSETS = 20.0 * np.arange(60)
NEAR = OFFSETS <= 400
GEOMETRY = {"dt": DT, "c0": 1500, "grid": (20, 1180), "band": (0, 36)}
KNOWN = {**GEOMETRY, "offsets": OFFSETS, "wavelet": WAVELET, "epsilon": EPSILON}


@cache
def model(source="line"):
    shot = modelling.gather(LAYERS, OFFSETS, dt=DT, samples=SAMPLES, wavelet=WAVELET, source=source)
    return np.asarray(shot.data), np.asarray(shot.primaries)


def predict(data, **changes):
    return np.asarray(predict_15d(data, **{**KNOWN, **changes}))


def near_residual_db(multiples, data, primaries):
    return residual_db((data - multiples)[NEAR], data[NEAR], primaries[NEAR])


def difference(found, expected):
    return np.linalg.norm(np.asarray(found, float) - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("domain", "source", "method", "near_db"),
    [
        ("plane-wave", "line", "attenuator", -10.5),
        ("plane-wave", "line", "eliminator", -14),
        ("plane-wave", "point", "all-orders", -19),
        ("pseudo-depth", "point", "attenuator", -10.5),
        ("pseudo-depth", "line", "eliminator", -13.5),
    ],
)
def test_multiples_fall_and_no_offset_is_made_worse(domain, source, method, near_db):
    data, primaries = model(source)
    result = data - predict(data, domain=domain, source=source, method=method)
    assert residual_db(result[NEAR], data[NEAR], primaries[NEAR]) < near_db
    assert max(map(residual_db, result, data, primaries)) < 0


@pytest.mark.parametrize(
    ("method", "densities", "thicknesses", "near_db"),
    [
        ("series", [1000, 2500, 1000, 1000], [150, 130, 200], -13.6),
        ("higher-order", [1000, 2500, 1000, 2500], [90, 130, 200], -11.2),
    ],
)
def test_higher_terms_do_what_the_attenuator_cannot(method, densities, thicknesses, near_db):
    """One layer rings to high orders, and a third reflector makes the attenuator invent events."""
    earth = modelling.Layers([1500] * 4, densities, thicknesses)
    shot = modelling.gather(earth, OFFSETS, dt=DT, samples=SAMPLES, wavelet=WAVELET, source="point")
    data, primaries = np.asarray(shot.data), np.asarray(shot.primaries)
    found, plain = (
        near_residual_db(predict(data, source="point", method=x), data, primaries)
        for x in (method, "attenuator")
    )
    assert found < near_db < plain


@pytest.mark.parametrize(
    ("mute", "near_db"),
    [(1.34 * OFFSETS / 1500, -14), (np.hypot(340, OFFSETS) / 1500 - 0.07, -17)],
    ids=["stretch", "above the first arrival"],
)
def test_muted_samples_count_as_unknown(mute, near_db):
    live = DT * np.arange(SAMPLES) > mute[:, None]
    data, primaries = (x * live for x in model("point"))
    multiples = live * predict(data, source="point", method="all-orders")
    assert near_residual_db(multiples, data, primaries) < near_db


def test_a_noise_train_costs_only_its_own_slownesses():
    data, primaries = model("point")
    phase = (np.pi * 12 * (DT * np.arange(SAMPLES) - 0.1 - OFFSETS[:, None] / 15000)) ** 2
    noise = 0.03 * np.abs(data).max() * (1 - 2 * phase) * np.exp(-phase)
    multiples = predict(data + noise.astype(np.float32), source="point", method="all-orders")
    assert residual_db((data - multiples)[20:], data[20:], primaries[20:]) < -6


def test_a_dipole_has_no_obliquity_factor():
    record = {"dt": DT, "samples": SAMPLES, "wavelet": WAVELET, "radiation": "dipole"}
    shot = modelling.gather(LAYERS, OFFSETS, **record)
    data, primaries = np.asarray(shot.data), np.asarray(shot.primaries)
    # The sum over a line of receivers is the vertical plane wave, W R / 2.
    first = 20 * (2 * data.sum(0) - data[0])[:45].max()
    assert first == pytest.approx((1800 * 2 - 1500) / (1800 * 2 + 1500) / 2, rel=0.05)
    assert near_residual_db(predict(data, radiation="dipole"), data, primaries) < -10.5


def test_gains_weigh_the_multiples_by_slowness_and_by_generator():
    data = model()[0]
    steep, flat = (predict(data, slowness_gains=x) for x in ([1, 1, 0, 0], [0, 0, 1, 1]))
    assert difference(steep + flat, predict(data)) < 1e-4
    assert np.linalg.norm(flat[:5]) < 0.3 * np.linalg.norm(steep[:5])
    # At far offsets the first multiple, near 0.9 s, is flat. Later ones come up more steeply.
    assert np.linalg.norm(flat[50:, :120]) > 2 * np.linalg.norm(steep[50:, :120])
    # The first multiple, at 0.6 s, turns down at the first reflector.
    deeper = predict(data, slowness_gains=[[0], [1]])
    assert np.linalg.norm(deeper[:10, 68:84]) < 0.1 * np.linalg.norm(steep[:10, 68:84])
    assert np.linalg.norm(deeper[:10, 135:]) > 0.3 * np.linalg.norm(steep[:10, 135:])


def test_migration_in_a_nearly_constant_reference_agrees_with_stolt():
    data, options = model("point")[0], {"domain": "pseudo-depth", "source": "point"}
    migrated = predict(data, reference=([0, 1000], [1500, 1501]), **options)
    assert 1e-4 < difference(migrated, predict(data, **options)) < 0.15


def test_order_and_sign_of_offsets_do_not_matter():
    data, random = model()[0], np.random.default_rng(0)
    order, signs = random.permutation(60), random.choice([-1, 1], 60)
    shuffled = predict(data[order], offsets=OFFSETS[order] * signs)
    assert difference(shuffled, predict(data)[order]) < 1e-4


def test_split_spread_and_dead_padding_equal_one_side():
    data = model()[0]
    split = predict(np.vstack([data[::-1], data]), offsets=np.append(-OFFSETS[::-1], OFFSETS))
    padded = predict(np.vstack([0 * data, data]), offsets=np.append(0 * OFFSETS, OFFSETS))
    assert difference(split[:60], split[60:][::-1]) < 1e-5
    assert difference(split[60:], predict(data)) < 1e-3
    assert difference(padded[60:], predict(data)) < 1e-3


@pytest.mark.parametrize(
    "missing", [[3, 11, 12, 30, 41], range(14, 19), range(5)], ids=["dead", "gap", "near"]
)
def test_missing_traces_are_filled(missing):
    data = model()[0]
    live = ~np.isin(np.arange(60), missing)
    assert difference(predict(data * live[:, None])[live], predict(data)[live]) < 0.12


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    data = model()[0]
    assert difference(predict(unit * data, wavelet=unit * WAVELET) / unit, predict(data)) < 1e-3


@pytest.mark.parametrize(("domain", "rows"), [("plane-wave", 5), ("pseudo-depth", 2)])
def test_epsilon_varies_from_steep_waves_to_flat_ones(domain, rows):
    data, first = model()[0], np.arange(13)[:, None] < rows
    steep, flat = (
        np.linalg.norm(
            predict(data, epsilon=np.where(short, 0.09, 0.45), domain=domain)[:, :100], axis=1
        )
        for short in (first, ~first)
    )
    # An epsilon longer than the layers predicts nothing, and steep waves come up at near offsets.
    assert steep[0] / flat[0] > 2 * steep[32] / flat[32]


def test_each_limit_cuts_the_work():
    def operations(**limit):
        lowered = jax.jit(partial(predict_15d, **{**KNOWN, **limit})).lower(model()[0])
        return lowered.cost_analysis()["flops"]

    full = operations()
    for limit in (
        {"band": (0, 24)},
        {"max_slowness": 3e-4},
        {"max_wavenumber": 0.07},
        {"generators": (0.2, 0.25)},
    ):
        assert operations(**limit) < 0.7 * full, limit


def test_traced_offsets_compile_once_for_gathers_of_any_size():
    data, traces = model()[0], []

    @jax.jit
    def compiled(data, offsets):
        traces.append(1)
        return predict_15d(data, **{**KNOWN, "offsets": offsets})

    for count in (60, 45):
        live = np.arange(60) < count
        gather, offsets = data * live[:, None], -OFFSETS * live
        assert difference(compiled(gather, offsets), predict(gather, offsets=offsets)) < 1e-3
    assert len(traces) == 1


def test_gradients_match_finite_differences_and_survive_a_dead_gather():
    data, primaries = (x / np.abs(model()[0]).max() for x in model())
    wavelet = (WAVELET / np.abs(model()[0]).max()).astype(np.float32)

    @jax.jit
    @jax.value_and_grad
    def misfit(inputs):
        multiples = predict_15d(**{**KNOWN, **inputs}, max_epsilon=0.11)
        return jnp.sum((data - multiples - primaries) ** 2)

    at = {"data": data, "epsilon": np.float32(0.07), "wavelet": wavelet}
    directions = {
        "data": np.roll(data, 1, 1),
        "epsilon": np.float32(0.07),
        "wavelet": wavelet**3 / wavelet.max() ** 2,
    }
    gradient = misfit(at)[1]
    for name, direction in directions.items():
        up, down = (misfit({**at, name: at[name] + h * direction})[0] for h in (0.003, -0.003))
        assert np.vdot(gradient[name], direction) == pytest.approx(
            float(up - down) / 0.006, rel=0.03
        ), name
    dead = misfit({**at, "data": 0 * data})[1]
    assert all(np.isfinite(x).all() for x in dead.values())


def test_a_wavelet_far_too_weak_warns_and_falls_back():
    with pytest.warns(ConvergenceWarning, match="scale"):
        multiples = predict(
            model("point")[0], wavelet=0.2 * WAVELET, method="all-orders", source="point"
        )
    data, primaries = model("point")
    assert residual_db((data - multiples)[NEAR], data[NEAR], primaries[NEAR]) < -6


@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_without_a_wavelet_unscaled_data_give_the_right_times(unit):
    data, primaries = model()
    found = predict(unit * data, wavelet=None).astype(float)[NEAR]
    true = (data - primaries)[NEAR]
    assert np.vdot(found, true) > 0.7 * np.linalg.norm(found) * np.linalg.norm(true)


def test_coarse_offsets_warn_of_aliasing_with_numbers():
    coarse = partial(predict_15d, **{**KNOWN, "offsets": OFFSETS[::3], "grid": None})
    with pytest.warns(SamplingWarning, match=r"60 m apart .* above 12\.9 Hz"):
        jax.eval_shape(coarse, model()[0][::3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offsets": OFFSETS[1:]}, "59 offsets for 60 traces"),
        ({"offsets": np.tile(OFFSETS, (3, 1))}, "offsets has shape"),
        ({"offsets": 0 * OFFSETS, "grid": None}, "no gather"),
        ({"offsets": OFFSETS * np.nan}, "NaN"),
        ({"offsets": 2 * OFFSETS}, "past the grid"),
        ({"grid": (-20, 1180)}, "grid must be"),
        ({"c0": -1}, "c0"),
        ({"c0": 1.5}, "wavelengths"),
        ({"domain": "radon"}, "unknown domain"),
        ({"source": "plane"}, "unknown source"),
        ({"radiation": "quadrupole"}, "unknown radiation"),
        ({"reference": ([0, 100], [1.5, 1.6])}, "reference starts at"),
        ({"slowness_gains": np.ones((3, 4))}, "one row, or two"),
        ({"slowness_gains": [1, 2], "domain": "pseudo-depth"}, "need the plane-wave"),
        ({"max_slowness": 0}, "max_slowness"),
        ({"max_wavenumber": -1}, "max_wavenumber"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": np.full(7, 0.09)}, "epsilon has shape"),
        ({"band": (0, 100)}, "Nyquist"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        predict(np.ones((60, SAMPLES)), **change)


def test_traced_offsets_need_a_grid():
    loose = {**KNOWN, "grid": None}
    with pytest.raises(InputError, match="give grid"):
        jax.jit(lambda x: predict_15d(model()[0], **{**loose, "offsets": x}))(OFFSETS)


def test_a_mistyped_keyword_is_blamed_on_the_function_called():
    known = {"dt": 0.004, "offsets": [0, 10], "c0": 1500, "epsilon": 0.02}
    with pytest.raises(TypeError, match=r"predict_15d\(\) .* 'wavlet'; did you mean 'wavelet'"):
        predict_15d(np.ones((2, 50)), wavlet=[1.0], **known)
