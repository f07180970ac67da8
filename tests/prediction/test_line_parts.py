"""The pieces of a line's prediction against dense algebra, and its cost against the program."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax.prediction.grid import Acquisition, check_grid, predict_grids
from issjax.prediction.line_cost import line_cost
from issjax.prediction.options import Options
from issjax.series.factorisations import inverse_near, share_above_one
from issjax.series.matrices import Parts, Waves
from issjax.series.matrix_eliminator import full_strength
from issjax.series.pseudo_depth import in_slabs, migrate, reflections, slab_phases
from issjax.transforms.extension import extended

OPTIONS = {"dt": 0.004, "dx": 10.0, "c0": 1500.0, "epsilon": 0.06, "band": (2, 60)}


def matrices(seed, count):
    return np.random.default_rng(seed).normal(size=(count, 5, 5, 2)) @ [1, 1j]


def parts(z):
    return Parts.of(jnp.asarray(z, jnp.complex64))


@given(st.integers(0, 2**16))
def test_full_strength_undoes_the_transmission_through_a_shallower_event(seed):
    first, second = (0.4 * (x + x.T) / np.linalg.norm(x + x.T, 2) for x in matrices(seed, 2))
    slabs = parts([first, 0 * first, 0 * first, second, 0 * first])
    above = np.eye(5) - first @ first.conj().T
    below = above - second @ np.linalg.inv(above.T) @ second.conj().T
    expected = np.linalg.inv(above) @ second @ np.linalg.inv(below).T
    np.testing.assert_allclose(
        jax.jit(full_strength)(slabs, slabs).joined()[3], expected, atol=4e-3
    )


@pytest.mark.parametrize("error", [1e-3, 1.0])
def test_an_inverse_is_right_from_a_good_guess_or_a_bad_one(error):
    matrix = 6 * np.eye(5) + matrices(0, 1)[0]
    inverse = np.linalg.inv(matrix)
    found = inverse_near(parts(matrix), parts(inverse * (1 + error))).joined()
    np.testing.assert_allclose(found, inverse, atol=1e-5)


def test_the_clip_leaves_singular_values_of_one_at_most_and_has_the_right_slope():
    response, step = matrices(1, 2) / 3
    response[:, 3:] = 0  # equal eigenvalues, as evanescent waves have

    @jax.jit
    def clipped(x):
        return x - x @ share_above_one(x.conj().T @ x)

    values = np.linalg.svd(response, compute_uv=False)
    assert values[0] > 1 > values[2]
    after = np.linalg.svd(clipped(response), compute_uv=False)
    np.testing.assert_allclose(after, np.minimum(values, 1), atol=1e-5)
    difference = (clipped(response + 2e-3 * step) - clipped(response - 2e-3 * step)) / 4e-3
    np.testing.assert_allclose(jax.jvp(clipped, (response,), (step,))[1], difference, atol=2e-3)


@pytest.mark.parametrize("speeds", [None, np.linspace(1, 1.6, 100)])
def test_migration_focuses_every_pair_of_waves_at_the_true_depth(speeds):
    cutoffs, omega = np.array([0, 0.3, 0.5]), 2 * np.pi * np.fft.rfftfreq(400)
    waves = Waves(cutoffs, 0.0, np.pi, None, speeds)
    above = np.ones(40) if speeds is None else speeds[:40]
    q = np.sqrt(np.maximum(omega[:, None, None] ** 2 - np.outer(above, cutoffs) ** 2, 0))
    down = np.exp(-0.5j * q.sum(1))
    pulse = np.exp(-(((omega - 1.7) / 0.4) ** 2))[:, None, None]
    spectra = pulse * down[:, None] * down[..., None]

    @jax.jit
    def there_and_back(traces):
        image = migrate(traces, waves)
        phases = slab_phases(jnp.asarray(omega[110:111], jnp.float32), waves, 3, 100, 3)
        at_one = jax.tree.map(lambda x: x[0], phases)
        return image, reflections(in_slabs(image, 3), at_one).joined().sum(0)

    image, back = there_and_back(np.fft.irfft(spectra, axis=0)[:100].astype(np.float32))
    assert (image.argmax(0) == 40).all()
    np.testing.assert_allclose(back, spectra[110], atol=0.01)


def test_the_extension_follows_each_events_own_dip():
    def line_of(stations):
        midpoints = (stations[:, None, None] + stations[:, None]) / 2
        moveout = 0.01 * (stations[:, None, None] - stations[:, None]) ** 2
        arrivals = [20 + 0.4 * midpoints + moveout, 60 - 0.3 * midpoints + moveout]
        squares = [(0.12 * np.pi * (np.arange(90) - t)) ** 2 for t in arrivals]
        return sum((1 - 2 * x) * np.exp(-x) for x in squares).astype(np.float32)

    stations = np.arange(-6, 26)
    truth = line_of(stations)
    found = jax.jit(lambda x: extended(x, (0, 1), 6, jnp.ones(1)))(truth[6:-6, 6:-6])
    offsets = np.abs(stations[:, None] - stations)
    np.testing.assert_array_equal(found[6:-6, 6:-6], truth[6:-6, 6:-6])
    assert not np.any(np.asarray(found)[offsets >= 20])
    # Flat copies of the last midpoints would be out by 0.55.
    assert np.linalg.norm((found - truth)[offsets < 15]) < 0.05 * np.linalg.norm(
        truth[offsets < 15]
    )


@given(st.integers(1, 200), st.floats(0.2, 3.0))
def test_size_classes_hold_every_propagating_wave_once(count, high):
    waves = Waves(np.linspace(0, high, count, endpoint=False), 0.0, high)
    groups = waves.classes(300)
    assert all((waves.cutoffs < x.omega[-1]).sum() <= x.size <= count for x in groups)
    indices = np.concatenate([x.indices for x in groups])
    assert (indices == np.arange(len(indices))).all()
    assert len(indices) >= high * 300 / (2 * np.pi)


def equations(jaxpr, repeats=1):
    """Every equation, with the number of times that it runs."""
    for equation in jaxpr.eqns:
        yield equation, repeats
        for inner in jax.tree.leaves(equation.params):
            inner = getattr(inner, "jaxpr", inner)
            if hasattr(inner, "eqns"):
                yield from equations(inner, repeats * equation.params.get("length", 1))


@pytest.mark.parametrize("method", ["attenuator", "eliminator", "all-orders"])
def test_the_cost_is_the_programs_and_no_factorisation_is_batched(method):
    data = jax.ShapeDtypeStruct((56, 56, 300), jnp.float32)
    options = Options(dt=0.004, epsilon=0.06, band=(2, 60), method=method, iterations=1)
    checked = check_grid(data.shape, options, Acquisition({"dx": 10.0}, 1500.0))
    program = predict_grids.trace(data, *checked, False, None)
    flops = 0
    for equation, repeats in equations(program.jaxpr.jaxpr):
        shapes = [x.aval.shape for x in (*equation.invars, *equation.outvars)]
        if equation.primitive.name == "dot_general":
            summed = [shapes[0][axis] for axis in equation.params["dimension_numbers"][0][0]]
            flops += 2 * repeats * math.prod([*shapes[-1], *summed])
        # Batched ones can deadlock on a CPU.
        assert equation.primitive.name not in ("lu", "eigh") or len(shapes[0]) == 2
    cost = line_cost(data.shape, method=method, **OPTIONS)
    assert cost.flops == pytest.approx(flops, rel=0.15)
    if method == "attenuator":
        memory = program.lower().compile().memory_analysis()
        held = memory.temp_size_in_bytes + 2 * memory.output_size_in_bytes
        assert 0.8 * held < cost.bytes < 2 * held
