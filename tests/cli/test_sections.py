"""Common-offset sections, and the fit of a line's wavelet on them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from issjax import Parameters, modelling
from issjax.fitting.starts import Observed
from issjax.geometries.panels import Panels
from issjax.geometries.sections import MOST_TRACES, Sections
from issjax.workflow.choosing.fit import Fit
from issjax.workflow.choosing.offsets import on_offsets
from tests.compilation import optimising
from tests.files import write_segy

DT, MIDPOINTS, LAYERS = 0.008, 32, 60
OFFSETS = 20 * np.arange(2, 22)
WAVELET = np.asarray(modelling.ormsby((3, 8, 26, 35), DT))


def test_sections_are_the_nearest_offsets_each_in_order_along_the_line():
    rng = np.random.default_rng(0)
    shots, channels = np.divmod(rng.permutation(40 * 30), 30)
    ends = np.stack([50.0 * shots, 50.0 * shots - 25 * (channels + 4) + rng.normal(0, 2, 1200)])
    sections = Sections.nearest(Panels.of(np.arange(1200)[None]), np.arange(1200), ends, 25.0)
    assert sections.length == 40
    expected = np.divmod(np.arange(MOST_TRACES), 40)
    np.testing.assert_array_equal([channels[sections.places], shots[sections.places]], expected)


def thin_bed_gathers(seed):
    """Midpoint gathers over beds that thicken and thin, each flat under its own gather."""
    rng = np.random.default_rng(seed)
    velocities = np.r_[1500, np.linspace(1600, 2200, LAYERS)]
    densities = np.r_[1000, 1900 * np.exp(rng.normal(0, 0.1, LAYERS))]
    along = np.linspace(0, 2 * np.pi, MIDPOINTS)[:, None]
    swell = 1 + 0.2 * np.sin(along + np.linspace(0, 12, LAYERS))
    thicknesses = np.r_[180, rng.uniform(6, 26, LAYERS - 1)] * swell
    earths = [modelling.Layers(velocities, densities, x) for x in thicknesses]
    record = {"dt": DT, "samples": 160, "wavelet": WAVELET, "source": "point", "like": earths[0]}
    return np.array([modelling.gather(x, OFFSETS, **record).data for x in earths])


@optimising()  # both the modelling and each trial take every midpoint
def test_the_wavelet_of_a_line_over_thin_beds_is_found_from_its_midpoints(issjax):
    cdp, offset = np.meshgrid(np.arange(MIDPOINTS) + 1, OFFSETS, indexing="ij")
    data = thin_bed_gathers(0).reshape(cdp.size, -1)
    write_segy("in.sgy", data, DT, cdp=cdp.ravel(), offset=offset.ravel())
    flags = "--c0 1500 --conditioning none --save-parameters run.toml"
    out = issjax(f"predict in.sgy out.sgy {flags}").out
    scale = np.linalg.norm(Parameters.load("run.toml").wavelet) / np.linalg.norm(WAVELET)
    assert "evidence: multiples found" in out and abs(scale - 1) < 0.2


@pytest.mark.parametrize("is_line", [True, False])
def test_a_lines_epsilon_suits_thin_beds_under_a_method_that_is_not_refitted(is_line):
    coefficients = np.random.default_rng(0).normal(0, 0.03, (4, 160))
    observed = Observed(convolve1d(coefficients, WAVELET), DT, 0.0, {})
    traces = SimpleNamespace(
        observed=observed, parameters=Parameters().changed(method="attenuator")
    )
    sections = Sections(Panels.of(np.arange(4)[None]), np.arange(4), 4) if is_line else None
    geometry = SimpleNamespace(predicts_dip=False, scale_sample=lambda *_: sections)
    steep = Fit(traces)
    fit = on_offsets(steep, SimpleNamespace(geometry=geometry, live=None))
    assert fit.is_on_sections == is_line
    assert (fit.model.epsilon < steep.model.epsilon) == is_line
