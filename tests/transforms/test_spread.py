import jax
import jax.numpy as jnp
import numpy as np
import pytest

from issjax.transforms.spread import Spread, offset_spacing

WAVENUMBERS = np.linspace(0, 0.08, 120)
WIDTH = 120.0


@pytest.mark.parametrize(
    ("source", "area"), [("line", np.sqrt(2 * np.pi) * WIDTH), ("point", 2 * np.pi * WIDTH**2)]
)
def test_a_gaussian_has_its_analytic_transform_and_comes_back(source, area):
    spread = Spread(800.0, 80, 1500.0, source)
    offsets = np.float32([0, -33, 140, 275.5])

    @jax.jit
    def there_and_back(field):
        waves = spread.to_wavenumbers(field, WAVENUMBERS)
        weighted = waves * spread.quadrature(WAVENUMBERS)
        return waves[0], spread.to_offsets(weighted, WAVENUMBERS, jnp.asarray(offsets))[0]

    waves, back = there_and_back(1j * np.exp(-0.5 * (spread.offsets[None] / WIDTH) ** 2))
    np.testing.assert_allclose(
        waves / area, 1j * np.exp(-0.5 * (WAVENUMBERS * WIDTH) ** 2), atol=1e-3
    )
    np.testing.assert_allclose(back, 1j * np.exp(-0.5 * (offsets / WIDTH) ** 2), atol=2e-3)


@pytest.mark.parametrize("source", ["line", "point"])
def test_the_two_directions_are_adjoint_under_their_quadratures(source):
    spread, random = Spread(800.0, 80, 1500.0, source), np.random.default_rng(0)
    field, waves = (random.normal(size=(1, n, 2)) @ [1, 1j] for n in (81, 120))
    forward = jax.jit(lambda x: spread.to_wavenumbers(x, WAVENUMBERS))(field)
    back = jax.jit(lambda x: spread.to_offsets(x, WAVENUMBERS, jnp.asarray(spread.offsets)))(waves)
    measure = spread.quadrature(spread.offsets) * (2 * np.pi) ** (2 if source == "point" else 1)
    assert np.vdot(waves, forward) == pytest.approx(np.vdot(back, field * measure), rel=1e-3)


@pytest.mark.parametrize(
    "offsets",
    [
        [0, 25, 50, 75, 100],
        [-260, -285, -310, -335, -360],
        [-75, -50, -25, 25, 50, 75],
        [0, 25, 50, 300, 325, 350],
        [0, 0, 25, 25.01, 50, 50, 75],
    ],
)
def test_spacing_ignores_sign_gaps_and_repeats(offsets):
    assert offset_spacing(np.array(offsets, float)) == pytest.approx(25, abs=0.02)


def test_the_grid_holds_the_recorded_offsets_and_refines_them_where_they_alias():
    fine, coarse = (Spread.covering(25.0, 1000.0, 1500.0, "line", f) for f in (20.0, 70.0))
    np.testing.assert_allclose(fine.offsets, 25 * np.arange(41))
    np.testing.assert_allclose(coarse.offsets[::2], fine.offsets)
