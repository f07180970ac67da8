import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from issjax import InputError, modelling
from issjax.modelling.elastic import FLUID, Medium, elastic_gather, reflectivity, scattering

LAYERS = modelling.Layers([1500, 2400, 2000, 3000], [1000, 2200, 1900, 2400], [150, 200, 120])
SHEAR = np.array([0, 1200.0, 800, 1700])
OFFSETS = 60.0 * np.arange(8)
RECORD = {"dt": 0.008, "samples": 90, "wavelet": modelling.ricker(12, 0.008)}
SLOWNESSES = np.linspace(0.01, 0.95, 12)
SOLIDS = st.tuples(st.floats(1.1, 3), st.floats(0.2, 0.7), st.floats(1, 3))
RESPONSE = jax.jit(reflectivity)


def motion_and_stress(vp, vs, density, p, down):
    """Columns for P and S, from Hooke's law: both displacements, then both tractions."""
    rigidity, columns = density * vs**2, []
    for v, is_p in ((vp, True), (vs, False)):
        vertical = down * np.sqrt(1 / v**2 - p**2 + 0j).conj()
        ux, uz = (p, vertical) if is_p else (down * vertical, -down * p)
        dilatation = (density * vp**2 - 2 * rigidity) * (p * ux + vertical * uz)
        shear = rigidity * (vertical * ux + p * uz)
        columns.append([ux, uz, shear, dilatation + 2 * rigidity * vertical * uz])
    return np.array(columns).T


def response(vp, vs, density, thicknesses, omega):
    earth = Medium(*(jnp.array(x, float) for x in (vp, vs, density)))
    return RESPONSE(earth, jnp.array(thicknesses, float), jnp.array(SLOWNESSES + 0j), omega)


@given(SOLIDS, SOLIDS)
def test_coefficients_solve_zoeppritzs_equations(upper, lower):
    upper, lower = ((vp, share * vp, density) for vp, share, density in (upper, lower))
    media = (Medium(*jnp.array(x)) for x in (upper, lower))
    found = np.concatenate(jax.jit(scattering)(*media, jnp.array(SLOWNESSES + 0j), 1 - 1e-9j))
    for i, p in enumerate(SLOWNESSES):
        leaving = np.hstack([-motion_and_stress(*upper, p, -1), motion_and_stress(*lower, p, 1)])
        true = np.linalg.solve(leaving, motion_and_stress(*upper, p, 1))
        np.testing.assert_allclose(found[..., i], true, atol=2e-3, rtol=2e-3)


def test_a_stack_of_solids_under_water_matches_one_solve_of_every_boundary_condition():
    vp, vs, density = [1, 1.6, 1.3, 2], [0, 0.8, 0.5, 1.1], [1, 2.2, 1.9, 2.4]
    thicknesses, omega = [0.0, 4.0, 3.0], 1 - 0.01j
    found = response(vp, vs, density, thicknesses, omega).data
    for p, value in zip(SLOWNESSES, found, strict=True):
        # Thomson and Haskell's propagator carries the half-space's two downgoing waves up.
        state = motion_and_stress(vp[3], vs[3], density[3], p, 1)
        for i in (2, 1):
            waves = np.hstack([motion_and_stress(vp[i], vs[i], density[i], p, s) for s in (1, -1)])
            vertical = np.sqrt(1 / np.array([vp[i], vs[i]]) ** 2 - p**2 + 0j).conj()
            back = np.exp(1j * omega * thicknesses[i] * np.r_[vertical, -vertical])
            state = waves @ (back[:, None] * np.linalg.solve(waves, state))
        _, uz, _, normal = state @ [state[2, 1], -state[2, 0]]  # water bears no shear
        impedance, water = normal / uz, 1 / np.sqrt(1 - p**2)
        assert value == pytest.approx((impedance - water) / (impedance + water), abs=1e-3)


def test_energy_is_conserved_over_a_half_space_that_takes_none():
    # Solids and a fluid, over a half-space too light to carry anything away.
    earth = [1, 1.6, 1.1, 1], [0, 0.8, 0, 0], [1, 2.2, 1.2, 1e-6]
    whole = response(*earth, [2.0, 4.0, 3.0], 1 - 1e-5j)
    np.testing.assert_allclose(np.abs(whole.data), 1, atol=0.02)
    assert np.abs(np.abs(whole.primaries) - 1).max() > 0.3


def test_the_first_order_multiples_are_most_of_the_rest_on_a_weak_earth():
    earth = [1, 1.02, 1, 1.03], [0.5, 0.55, 0.5, 0.56], [1, 1.2, 1, 1.2]
    whole = response(*earth, [2.0, 4.0, 3.0], 1 - 0.01j)
    multiples = (whole.data - whole.primaries)[:8]
    assert np.linalg.norm(multiples - whole.first_order[:8]) < 0.05 * np.linalg.norm(multiples)


def test_fluid_layers_give_the_acoustic_gather_and_solids_do_not():
    sea = {"free_surface": True, "ghosts": True, "source_depth": 6.0, "receiver_depth": 9.0}
    options = {**RECORD, **sea, "source": "point"}
    acoustic = modelling.gather(LAYERS, OFFSETS, **options)
    fluid, solid = (elastic_gather(LAYERS, x * SHEAR, OFFSETS, **options) for x in (0, 1))
    for found, true in zip(jax.tree.leaves(fluid), jax.tree.leaves(acoustic), strict=True):
        np.testing.assert_allclose(found, true, atol=1e-3 * np.abs(true).max())
    assert np.linalg.norm(solid.data - acoustic.data) > 0.2 * np.linalg.norm(acoustic.data)


def test_the_gradient_at_the_sea_floor_matches_finite_differences():
    def energy(velocities):
        water, floor = Medium(velocities[0], FLUID * velocities[0], 1.0), Medium(*velocities[1:], 2)
        reflection, _ = scattering(water, floor, jnp.array(SLOWNESSES + 0j), 1 - 0.05j)
        return jnp.sum(jnp.abs(reflection[0, 0]) ** 2)

    both, start = jax.jit(jax.value_and_grad(energy)), np.array([1, 1.6, 0.8])
    slopes = [(both(start + h)[0] - both(start - h)[0]) / 2e-3 for h in 1e-3 * np.eye(3)]
    np.testing.assert_allclose(both(start)[1], slopes, rtol=0.02)


@pytest.mark.parametrize(
    ("shear", "message"),
    [
        (SHEAR[1:], "one a layer"),
        ([300, 1200, 800, 1700], "first layer is water"),
        ([0, 2400, 800, 1700], "layer 1 .* 0 to 2078"),
        ([0, 1200, -800, 1700], "layer 2"),
    ],
)
def test_impossible_shear_velocities_are_named(shear, message):
    with pytest.raises(InputError, match=message):
        elastic_gather(LAYERS, shear, OFFSETS, **RECORD)
