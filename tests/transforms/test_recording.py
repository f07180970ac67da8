"""Gain and absorption against their definitions, and around a prediction."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from issjax import modelling
from issjax.errors import InputError
from issjax.transforms.recording import Recording

DT, SAMPLES = 0.004, 300
WAVELET = modelling.ricker(25, DT)


def pulses(times, q=np.inf):
    """Rickers at `times`, each absorbed for its own time, straight from the definition."""
    f = np.fft.rfftfreq(4096, DT)
    source = np.abs(np.fft.rfft(WAVELET, 4096))
    spectrum = sum(source * np.exp(-np.pi * f * t / q - 2j * np.pi * f * t) for t in times)
    return np.fft.irfft(spectrum)[:SAMPLES]


def error(result, truth):
    return np.linalg.norm(result - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("start", [0.0, 0.4])
def test_gain_and_absorption_follow_their_definitions_both_ways(start):
    times = np.array([0.2, 0.55, 0.93])
    f = np.fft.rfftfreq(4096, DT)
    before = np.fft.rfft(pulses(times, 60), 4096) * np.exp(-np.pi * f * start / 60)
    recorded = np.fft.irfft(before)[:SAMPLES] * (start + DT * np.arange(SAMPLES)) ** 1.5
    options = {"gain": 1.5, "q": 60, "wavelet": WAVELET, "noise": 1e-3, "start": start}
    recording = Recording.of(SAMPLES, dt=DT, **options)
    # The filter changes over a pulse's own length, by about 1 / Q of a cycle for each cycle.
    assert error(recording.apply(pulses(times)), recorded) < 0.04
    assert error(recording.undo(recorded), pulses(times)) < 0.05


def test_a_gain_curve_is_linear_in_decibels_and_level_beyond_its_ends():
    recording = Recording.of(SAMPLES, dt=DT, gain_curve=[0.2, 0, 0.6, 40])
    assert np.allclose(recording.gain[np.array([0, 50, 100, 150, 299])], [1, 1, 10, 100, 100])


@pytest.mark.parametrize("level", [0.001, 0.1])
def test_noise_is_lifted_by_the_wiener_gain(level):
    noise = np.random.default_rng(0).normal(size=(400, SAMPLES))
    lifted = Recording.of(SAMPLES, dt=DT, q=30, wavelet=WAVELET, noise=level).undo(noise)
    source = np.abs(np.fft.rfft(WAVELET, 4096))
    kept = np.exp(-np.pi * np.fft.rfftfreq(4096, DT) * 150 * DT / 30)
    signal = (kept * source) ** 2
    gain = signal / (signal + level**2 * signal.max()) / kept
    assert float(lifted[:, 145:156].std()) == pytest.approx(np.sqrt(np.mean(gain**2)), rel=0.06)


def test_noise_ahead_of_the_first_break_is_muted_and_the_arrival_kept():
    recorded = pulses([0.5]) + 0.01 * pulses([0.15])
    muted = Recording.of(SAMPLES, dt=DT, wavelet=WAVELET, first_break=0.15).undo(recorded)
    assert np.abs(muted[:60]).max() < 0.2 * np.abs(recorded[:60]).max()
    # The mute also cuts the deconvolved arrival's low-frequency tail, 3.1% of it here.
    assert error(muted[60:], recorded[60:]) < 0.035
    assert np.abs(muted - recorded)[115:135].max() < 0.03 * recorded.max()


def test_gradients_in_gain_and_q_match_differences():
    recorded = jnp.asarray(pulses([0.3, 0.8], 80), jnp.float32)

    @jax.jit
    def energy(gain, q):
        recording = Recording.of(SAMPLES, dt=DT, gain=gain, q=q, wavelet=WAVELET)
        return jnp.sum(recording.apply(recording.undo(recorded) ** 3) ** 2)

    by_gain, by_q = jax.grad(energy, (0, 1))(1.0, 80.0)
    assert np.isclose(by_gain, (energy(1.01, 80.0) - energy(0.99, 80.0)) / 0.02, rtol=0.01)
    assert np.isclose(by_q, (energy(1.0, 81.0) - energy(1.0, 79.0)) / 2, rtol=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"q": 0}, "5 or more"),
        ({"q": np.nan}, "5 or more"),
        ({"gain": 40}, "power P"),
        ({"gain": "high"}, "one number"),
        ({"q": [80, 2]}, "not 2"),
        ({"gain_curve": [0, 1, 2]}, "pairs"),
        ({"gain_curve": [1, 0, 0.5, 3]}, "must rise"),
        ({"first_break": 2}, "from 0 to 1"),
    ],
)
def test_bad_numbers_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        Recording.of(SAMPLES, dt=DT, **options)
