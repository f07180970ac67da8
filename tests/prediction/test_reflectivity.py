"""The reflectivity of modelled earths against their own coefficients."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import issjax
from issjax import modelling
from issjax.prediction.continuation import continued
from issjax.workflow.reflectivity import reflectivity
from tests.series.earths import DT, MANY, SAMPLES, WAVELET, model, spike_response
from tests.series.support import refused


def misfit(result, wanted):
    return float(np.linalg.norm(result - wanted) / np.linalg.norm(wanted))


def recorded(spikes):
    return np.convolve(spikes, WAVELET, "same")[:SAMPLES]


def peeled(data, weakened=1.0):
    return reflectivity(data, dt=DT, wavelet=WAVELET / weakened, full_output=True)


@pytest.fixture(scope="module")
def log():
    """Data and well synthetic of an earth with an interface at every sample, cut off mid-way."""
    r = 0.03 * np.random.default_rng(0).normal(size=SAMPLES + 50)
    r[:40] = 0
    return recorded(spike_response(r)), recorded(r)


@pytest.mark.filterwarnings("error")
def test_separate_reflectors_come_out_at_full_strength():
    wanted = sum(model([r], [time]).data for r, time in zip(*MANY, strict=True))
    assert misfit(model(*MANY).primaries, wanted) > 0.2
    assert misfit(reflectivity(model(*MANY).data, dt=DT, wavelet=WAVELET), wanted) < 0.03


def test_thin_beds_lose_their_multiples(log):
    data, wanted = log
    result = peeled(data)
    assert misfit(data, wanted) > 0.15
    assert misfit(result.traces, wanted) < 0.05
    assert not result.degraded


@pytest.mark.parametrize("weakened", [2, 10, 1e9])
def test_a_weak_wavelet_is_reported_and_does_little_harm(log, weakened):
    data, wanted = log
    result = peeled(data, weakened)
    assert result.degraded
    assert 0.6 * weakened < result.overload < weakened
    assert misfit(result.traces, wanted) < misfit(data, wanted)
    with pytest.warns(issjax.ConvergenceWarning, match="degraded on 1 of 1 traces.*too weak"):
        reflectivity(data, dt=DT, wavelet=WAVELET / weakened)


@pytest.mark.parametrize("share", [0.3, 1, 10])
def test_noise_is_never_lifted_far(log, share):
    data, wanted = log
    noise = recorded(np.random.default_rng(1).normal(size=SAMPLES))
    noisy = data + share * data.std() * noise / noise.std()
    result = peeled(noisy)
    assert misfit(result.traces, wanted) < 1.4 * misfit(noisy, wanted)
    assert result.degraded or share < 1


def test_gradients_match_differences_and_lower_for_accelerators():
    wavelet = modelling.ricker(18, 0.008)
    earth = {"coefficients": [0.5, -0.4, 0.4], "times": [0.064, 0.136, 0.248]}
    data = modelling.trace(**earth, dt=0.008, samples=48, wavelet=wavelet).data

    def energy(gain):
        return jnp.sum(reflectivity(gain * data, dt=0.008, wavelet=wavelet, iterations=2) ** 2)

    both = jax.jit(jax.vmap(jax.value_and_grad(energy)))
    gains = jnp.array([0.0, 0.9, 3.0])  # dead, sound and overloaded
    difference = (both(gains + 1e-3)[0] - both(gains - 1e-3)[0]) / 2e-3
    np.testing.assert_allclose(both(gains)[1], difference, rtol=0.01, atol=1e-6)
    lowered = jax.export.export(both, platforms=["cuda", "tpu"])(gains).mlir_module()
    assert "callback" not in lowered


def test_a_gather_is_peeled_by_plane_waves():
    densities, depths = [1000, 2400, 1100, 2400], [120, 210, 330]
    known = {"dt": 0.008, "wavelet": modelling.ricker(12, 0.008)}
    offsets = 15.0 * np.arange(70)

    def gather(densities, thicknesses):
        layers = modelling.Layers([1500] * len(densities), densities, thicknesses)
        return np.asarray(modelling.gather(layers, offsets, samples=120, **known).data)

    # With one velocity each interface reflects alike at every angle, so it can be modelled alone.
    data = gather(densities, np.diff(depths, prepend=0))
    wanted = sum(
        gather([densities[i], *[densities[i + 1]] * 3], [z, 50, 50]) for i, z in enumerate(depths)
    )
    result = reflectivity(data, offsets=offsets, c0=1500, source="line", **known)
    assert misfit(result[:20], wanted[:20]) < 0.25 * misfit(data[:20], wanted[:20])


def test_continuation_foretells_the_samples_after_the_cut(log):
    delayed = np.array([np.pad(log[0], (lag, 0))[:SAMPLES] for lag in range(40)], np.float32)
    wavelet, level = jnp.asarray(WAVELET, jnp.float32), jnp.float32(0.002)
    longer = jax.jit(continued, static_argnums=3)(delayed[:, :400], wavelet, level, 520)
    np.testing.assert_array_equal(longer[:, :400], delayed[:, :400])
    assert misfit(longer[:, 400:402], delayed[:, 400:402]) < 0.3


def test_all_orders_converges_on_a_record_cut_among_thin_beds():
    f = np.fft.rfftfreq(512, DT)
    flat = np.sin(np.pi / 2 * np.interp(f, [6, 12, 50, 70], [0, 1, 1, 0])) ** 2
    wavelet = np.roll(np.fft.irfft(flat), 80)[:161]
    r = 0.04 * np.random.default_rng(2).normal(size=400) * (np.arange(400) > 60)
    data = np.convolve(spike_response(r), wavelet, "same")[:300]
    options = {"epsilon": 0.05, "method": "all-orders", "full_output": True}
    assert issjax.predict_1d(data, dt=DT, wavelet=wavelet, **options).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offsets": [0.0, 10.0]}, "both offsets and c0"),
        ({"source": "point"}, "only to gathers"),
        ({"dt": -1}, "dt must be positive"),
    ],
)
def test_refusals(options, message):
    with refused(message):
        reflectivity(np.ones((2, 50)), **{"dt": DT, "wavelet": WAVELET} | options)
