import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import hankel2

from issjax.transforms.band import Band
from issjax.transforms.decomposition import PlaneWaves, PseudoDepth
from issjax.transforms.spread import Spread

BAND = Band.of(0.008, 160, 0.0, 40.0, 0.0, 1.3)
OMEGA = 2 * np.pi * BAND.frequencies
PULSE = (BAND.frequencies / 14) ** 2 * np.exp(-((BAND.frequencies / 14) ** 2))
TIME = 0.45


def mirror(spread):
    """The analytic field of a perfect reflector, faded at the spread's end."""
    r, k = np.hypot(spread.offsets, 1500 * TIME), OMEGA[:, None] / 1500 + 1e-9
    line, point = -0.25j * hankel2(0, k * r), np.exp(-1j * k * r) / (4 * np.pi * r)
    fade = np.sin(np.pi / 2 * np.minimum(2 - 2 * spread.offsets / spread.longest, 1)) ** 2
    return (line if spread.source == "line" else point) * PULSE[:, None] * fade


@pytest.mark.parametrize("source", ["line", "point"])
@pytest.mark.parametrize("kind", [PlaneWaves, PseudoDepth])
def test_a_mirror_reflects_with_one_and_comes_back(kind, source):
    spread = Spread(1000.0, 66, 1500.0, source)
    domain, field = kind(spread, BAND, 0.97, np.inf), mirror(spread)

    @jax.jit
    def there_and_back(field):
        spectra = domain.forward(field)
        return spectra, domain.inverse(spectra, jnp.asarray(spread.offsets[:12]))

    spectra, back = map(np.asarray, there_and_back(field))
    row = 2
    if kind is PlaneWaves:
        true = PULSE * np.exp(-1j * OMEGA * TIME * np.sqrt(1 - domain.sines[row] ** 2))
    else:
        omega = np.hypot(OMEGA, 1500 * domain.wavenumbers[row])
        true = np.interp(omega, OMEGA, PULSE) * np.exp(-1j * OMEGA * TIME)
        true *= np.asarray(domain.window(np.dtype("float32")))[row]
    assert np.linalg.norm(spectra[row] - true) < 0.05 * np.linalg.norm(true)
    found, true = (
        np.fft.irfft(x[:, :12], axis=0)[: BAND.coarse_samples // 2] for x in (back, field)
    )
    assert np.linalg.norm(found - true) < 0.12 * np.linalg.norm(true)


def test_fewer_plane_waves_bring_back_only_the_offsets_that_they_serve():
    spread = Spread(2000.0, 132, 1500.0, "line")
    field, offsets = mirror(spread), jnp.asarray(spread.offsets)

    def back(served):
        domain = PlaneWaves(spread, BAND, 0.97, np.inf, served=served)
        return np.asarray(jax.jit(lambda x: domain.inverse(domain.forward(x), offsets))(field))

    whole = back(1.0)
    error = np.linalg.norm(back(0.5) - whole, axis=0) / np.linalg.norm(whole, axis=0).max()
    near = spread.offsets < 1000
    assert error[near].max() < 0.03 < error[~near].max()


@pytest.mark.parametrize("kind", [PlaneWaves, PseudoDepth])
def test_both_directions_are_linear_and_pass_the_dot_test(kind):
    spread = Spread(300.0, 20, 1500.0, "point")
    domain, random = kind(spread, BAND, 0.97, 0.1), np.random.default_rng(0)
    x, y = random.normal(size=(2, len(OMEGA), 21, 2)) @ [1, 1j]

    def stages(field):
        return domain.inverse(domain.forward(field), jnp.asarray(spread.offsets))

    @jax.jit
    def products(x, y):
        return jnp.sum(stages(x) * y), jnp.sum(x * jax.linear_transpose(stages, x)(y)[0])

    left, right = map(complex, products(x, y))
    assert left == pytest.approx(right, rel=1e-3)
