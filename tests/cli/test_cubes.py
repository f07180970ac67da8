"""Stacked cubes: their grid, matching over both axes, tiles, and the picture."""

from pathlib import Path

import jax
import numpy as np
import pytest

import issjax as library
from issjax import InputError
from issjax.geometries.bins import covers_area, grid_of
from issjax.geometries.cube import CubeGeometry
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.workflow.pipeline import Pipeline
from tests.files import noise, read_back, write_segy
from tests.sections import DT, WAVELET, relative, residual_db, stack

INLINE, CROSSLINE = np.indices((14, 17)).reshape(2, -1)
PRESENT = (INLINE + CROSSLINE > 3) & (np.hypot(INLINE - 8, CROSSLINE - 9) > 1.5)


def test_the_grid_has_steps_holes_and_ragged_edges():
    bins = np.array([500 - 2 * INLINE, 7 + 4 * CROSSLINE])[:, PRESENT & (INLINE != 5)]
    assert covers_area(bins)
    np.testing.assert_array_equal(grid_of(bins)[::-1].ravel() >= 0, PRESENT & (INLINE != 5))
    steps = np.arange(60)
    for line in ([0 * steps, steps], [steps // 2, (steps + 1) // 2], [steps**3, 7 * steps % 60]):
        assert not covers_area(np.array(line))


def test_the_result_depends_neither_on_sorting_nor_on_tiles(issjax):
    multiples, primaries = noise(len(INLINE), 32), 0.02 * noise(len(INLINE), 32, seed=1)
    predicted = multiples / (1 + 0.05 * INLINE - 0.03 * CROSSLINE)[:, None]
    shuffled = np.random.default_rng(0).permutation(np.flatnonzero(PRESENT))
    results = []
    for order, names, flags in [
        (np.flatnonzero(PRESENT), ("iline", "xline"), ""),
        (shuffled, ("at221", "at225"), "--key 221,225 --chunk 30 --plot qc.png"),
    ]:
        words = dict(zip(names, (100 + 2 * INLINE[order], 7 + CROSSLINE[order]), strict=True))
        write_segy("in.sgy", (primaries + multiples)[order], **words)
        write_segy("m.sgy", predicted[order])
        # The usual damping shrinks every gain, and alone leaves -41 dB.
        matching = "--filter-length 0 --window 2.3 0.1 --damping 0.003"
        line = f"subtract in.sgy m.sgy out.sgy {matching} {flags}"
        assert "14 inlines by 17 crosslines" in issjax(line).out
        results.append(read_back("out.sgy")[0][np.argsort(order)])
    data = primaries + multiples
    assert residual_db(results[0], data[PRESENT], primaries[PRESENT]) < -45
    assert relative(results[1] - data[PRESENT], results[0] - data[PRESENT]) < 1e-4
    assert Path("qc.png").exists()


def test_subtract_joins_inlines_only_when_asked():
    multiples = noise(30, 32).reshape(6, 5, 32)
    gains = np.where(np.arange(6) == 2, 3.0, 1.0)[:, None, None]
    options = {"dt": DT, "filter_length": 0, "norm": "l2", "damping": 0, "solver": "irls"}
    apart = library.subtract(gains * multiples, multiples, window=None, **options)
    np.testing.assert_allclose(apart.multiples, gains * multiples, atol=1e-3)
    joined = library.subtract(gains * multiples, multiples, window=(np.inf,) * 3, **options)
    least_squares = np.sum(gains * multiples**2) / np.sum(multiples**2)
    np.testing.assert_allclose(joined.multiples, least_squares * multiples, atol=1e-3)
    with pytest.raises(InputError, match="inline, crossline, time"):
        library.subtract(multiples[0], multiples[0], window=(2, 2, 0.1), **options)


def test_demultiple_takes_a_cube_and_maps_the_multiples():
    data, primaries = (x.reshape(5, 8, -1) for x in stack())
    data = data * (np.arange(8) > 0)[:, None]
    result = library.demultiple(data, dt=DT, wavelet=1e3 * WAVELET, subtraction="direct")
    assert result.parameters.mode == "cube"
    assert residual_db(result.primaries[:, 1:], data[:, 1:], primaries[:, 1:]) < -20
    (image,) = next(x for x in result.plot().axes if x.get_ylabel() == "Inline").images
    share = 100 * (result.multiples**2).sum(-1)[:, 1:] / (data**2).sum(-1)[:, 1:]
    np.testing.assert_allclose(image.get_array()[:, 1:], share, rtol=1e-3)
    assert image.get_array().mask[:, 0].all()


def test_denoising_helps_the_prediction_whatever_the_tiles():
    data = np.stack([stack()[0][first : first + 12] for first in range(12)])
    noisy = (data + 0.2 * data.std() * noise(144, data.shape[-1]).reshape(data.shape)).astype("f4")
    given = {"dt": DT, "wavelet": 1e3 * WAVELET, "subtraction": "direct", "water_level": 0.2}
    result = library.demultiple(noisy, **given)
    parameters, alone = result.parameters, result.parameters.changed(mode="1d")
    expected = library.demultiple(data.astype("f4"), parameters=alone).multiples
    undenoised = library.demultiple(noisy, parameters=alone).multiples
    assert relative(result.multiples, expected) < 0.8 * relative(undenoised, expected)

    traces, bins = noisy.reshape(144, -1), np.indices((12, 12)).reshape(2, -1)
    survey = Survey(DT, data.shape[-1], np.zeros(144), np.zeros(144), np.ones(144, bool), bins=bins)
    pipeline = Pipeline(parameters, CubeGeometry(survey))
    piece = pipeline.pieces(9)[0]
    assert len(piece.traces) < 100
    tiled = pipeline.process(piece, traces[piece.traces], ["multiples"]).outputs["multiples"]
    whole = result.multiples.reshape(144, -1)[piece.traces]
    assert relative(tiled[piece.keep], whole[piece.keep]) < 1e-4
    traced = jax.eval_shape(lambda x: library.demultiple(x, parameters=parameters).primaries, noisy)
    assert traced.shape == noisy.shape


def test_tiles_keep_their_size_in_a_larger_cube_and_samples_cover_both_axes():
    parameters, largest = Parameters(subtraction="matched", window=(20.0, 0.3)), []
    for side in (144, 480):
        count, bins = side**2, np.indices((side, side)).reshape(2, -1)
        survey = Survey(DT, 1500, np.zeros(count), np.zeros(count), np.ones(count, bool), bins=bins)
        cube = CubeGeometry(survey)
        pieces = cube.pieces(parameters, None)
        kept = np.concatenate([piece.traces[piece.keep] for piece in pieces])
        np.testing.assert_array_equal(np.sort(kept), np.arange(count))
        largest.append(max(len(piece.traces) for piece in pieces))
        sampled = bins[:, cube.wavelet_sample(np.arange(count)).traces]
        assert (np.ptp(sampled, axis=1) > 0.7 * side).all()
    assert largest[0] == largest[1]
