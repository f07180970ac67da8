"""Stacks and images as they are made, through the job: flags, bin sizes, tiles and holes."""

import jax
import numpy as np
import pytest

import issjax as library
from issjax import modelling
from issjax.geometries.bins import measured_bin_size
from issjax.geometries.images import reach
from issjax.geometries.modes import geometry_for
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from tests.files import noise, read_back, write_segy
from tests.sections import relative

DT, SAMPLES = 0.008, 96
WAVELET = np.asarray(modelling.ormsby((2, 6, 18, 26), DT))
VELOCITY = np.array([[0.2, 1600.0], [0.7, 2000.0]])
SERIES = {"epsilon": 0.07, "wavelet": WAVELET, "band": (0, 24), "method": "attenuator"}
JOB = SERIES | {"dt": DT, "gain": 0, "q": np.inf, "subtraction": "direct", "max_change": np.inf}


def folds(*places):
    """Two reflectors that undulate with the sum of `places`, in bins."""
    fold = np.sin(sum(places) / 9)[..., None]
    times = np.array([0.14, 0.36]) + fold * [0.005, 0.03]
    return np.asarray(
        modelling.trace([0.4, -0.4], times, dt=DT, samples=SAMPLES, wavelet=WAVELET).data
    )


def test_the_command_predicts_in_tiles_as_for_the_whole_line(issjax):
    data = folds(np.arange(120.0)).copy()
    whole = {"velocity": VELOCITY, "stack_offsets": (0, 600), "stretch_mute": 0.3, "bin_size": 25}
    expected = np.array(library.predict_image(data, dt=DT, migrated=False, **SERIES, **whole))
    data[50] = expected[50] = 0
    write_segy("in.sgy", data, DT, cdp=np.arange(120), trid=1 + (np.arange(120) == 50))
    Parameters().changed(**JOB).save("series.toml")
    np.savetxt("v.txt", VELOCITY)
    flags = "--velocity v.txt --stack-offsets 0 600 --stretch-mute 0.3 --bin-size 25 --unmigrated"
    saved = "--parameters series.toml --save-parameters all.toml"
    issjax(f"demultiple in.sgy out.sgy {flags} {saved} --chunk 40")
    assert relative(data - read_back("out.sgy")[0], expected) < 0.03
    kept = Parameters.load("all.toml")
    assert (kept.bin_size, kept.migrated, kept.stack_offsets) == ((25,), False, (0, 600))


def test_the_modelled_image_is_written_with_what_a_job_needs(issjax):
    record = "--traces 24 --dt 0.008 --samples 96 --ricker 10"
    issjax(f"model i.sgy --folded image --dip 8 {record} --primaries p.sgy --save-velocity v.txt")
    wavelet = modelling.ricker(10, DT)
    earth = modelling.folded(24, dt=DT, samples=SAMPLES, wavelet=wavelet, dip=8)
    assert relative(read_back("i.sgy")[0] - read_back("p.sgy")[0], earth.image.multiples) < 1e-4
    np.testing.assert_allclose(np.loadtxt("v.txt"), earth.processing["velocity"], rtol=1e-5)
    assert "exclude each other" in issjax("model i.sgy --folded stack --q 80", status=2).err
    assert "give --folded" in issjax("model i.sgy --traces 9 --dip 0", status=2).err


def test_a_cube_has_a_bin_size_for_each_axis():
    inline, crossline = np.indices((20, 6))
    cube = folds(2.0 * inline + 0 * crossline)
    made = JOB | {"velocity": VELOCITY}
    section = library.demultiple(cube[:, 0], bin_size=25, **made).multiples
    cube = np.where(((inline == 9) & (crossline == 2))[..., None], 0, cube)
    multiples = library.demultiple(cube, bin_size=(25, 400), **made).multiples
    inside = np.s_[3:-3]  # the two differ a little more at their ends
    assert relative(multiples[inside, 3], section[inside]) < 0.01
    assert not multiples[9, 2].any()
    crossed = library.demultiple(cube, bin_size=(400, 25), **made).multiples
    assert relative(crossed[:, 3], section) > 0.3


@pytest.mark.parametrize("shape", [(700,), (90, 75)])
def test_tiles_have_one_shape_and_reach_past_their_panels(shape):
    count = np.prod(shape)
    bins = np.indices(shape).reshape(2, -1) if len(shape) == 2 else None
    survey = Survey(DT, SAMPLES, np.zeros(count), np.zeros(count), np.ones(count, bool), bins=bins)
    geometry = geometry_for("1d" if bins is None else "cube", survey)
    parameters = Parameters().changed(**JOB, velocity=VELOCITY, bin_size=20)
    pieces, margins = geometry.pieces(parameters, 150), reach(parameters, geometry, len(shape))
    assert len({piece.tiles.shape[1:] for piece in pieces}) == 1
    assert pieces[0].tiles[0].size < count / 2
    owned = np.concatenate([piece.traces[piece.keep] for piece in pieces])
    np.testing.assert_array_equal(np.sort(owned), np.arange(count))
    for piece in pieces:
        own, read = (geometry.places[:, x] for x in (piece.traces[piece.keep], piece.tiles.ravel()))
        assert (read.min(1) <= np.maximum(own.min(1) - margins, 0)).all()
        assert (read.max(1) >= np.minimum(own.max(1) + margins, np.array(shape) - 1)).all()


def test_a_stack_without_dip_takes_fields_and_traced_samples():
    data, sizes = folds(np.arange(5.0)), np.array([1, 2, -3, 4, 5.0])[:, None]
    made = {"velocity": VELOCITY, "stack_angles": (5, 30)}
    expected = sizes * library.predict_image(data, dt=DT, **SERIES, **made)
    job = JOB | made | {"wavelet": sizes * WAVELET}
    result = library.demultiple(sizes * data, **job)
    assert relative(result.multiples, expected) < 2e-3
    traced = jax.jit(lambda x: library.demultiple(x, parameters=result.parameters).multiples)
    assert relative(traced(sizes * data), expected) < 2e-3


def test_normal_incidence_and_no_bin_are_the_plain_stack():
    data = folds(np.arange(5.0))
    plain = library.demultiple(data, stack_angles=(0, 0), bin_size=0, **JOB)
    np.testing.assert_array_equal(plain.multiples, library.demultiple(data, **JOB).multiples)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--stack-offsets 100 900 --stack-angles 0 30", "either --stack-offsets or"),
        ("--stack-angles 0 30 --stretch-mute 0.3", "give --stack-offsets too"),
        ("--stack-offsets 900 100", "nearest first"),
        ("--stack-offsets 0 900 --stretch-mute 30", "0.3 for a stretch of 30%"),
        ("--stack-angles 10 85", "from 0 to 70"),
        ("--bin-size 20 25", "treated as a line"),
        ("--bin-size -20", "positive"),
        ("--bin-size wide", "not one number or two"),
        ("--migrated --unmigrated", "exclude each other"),
        ("--bin-size 20 --mode 1.5d --c0 1500", "is for --mode 1d or cube"),
    ],
)
def test_contradictions_are_refused(issjax, tmp_path, flags, complaint):
    write_segy("in.sgy", noise(8, 64), cdp=np.arange(8))
    assert complaint in issjax(f"demultiple in.sgy out.sgy {flags}", status=2).err
    assert not (tmp_path / "out.sgy").exists()


def test_bin_sizes_come_from_rounded_turned_coordinates():
    turn, steps = np.exp(0.6j), np.r_[:40, 55:90]
    line = np.round(5e5 + 6e6j + 12.5 * steps * turn)
    line[7] = np.nan
    assert measured_bin_size(line, None) == pytest.approx([12.5], rel=0.01)
    bins = np.indices((9, 12)).reshape(2, -1) * [[2], [4]] + 300
    area = np.round(5e5 + (12.5j * bins[0] + 3.125 * bins[1]) * turn)
    assert measured_bin_size(area, bins) == pytest.approx([25, 12.5], rel=0.01)
    shuffled = np.random.default_rng(0).permutation
    for midpoints, numbers in [(shuffled(line), None), (shuffled(area), bins), (0 * area, bins)]:
        assert measured_bin_size(midpoints, numbers) is None
    assert measured_bin_size(np.full(5, np.nan), None) is None


@pytest.mark.parametrize(("words", "unit"), [(("cdpx", "cdpy"), 1), (("sx", "sy"), 0.3048)])
def test_the_command_measures_the_bin_size(tmp_path, words, unit):
    from issjax.cli.opening import open_component, read_headers
    from issjax.io.reader import TraceFile

    places = dict(zip(words, (300 * np.arange(8) + 9, 400 * np.arange(8)), strict=True))
    binary = {"units": 1 if unit == 1 else 2}
    path = write_segy(
        tmp_path / "a.sgy", noise(8, 64), binary=binary, scalco=-10, cdp=np.arange(8), **places
    )
    with TraceFile(path) as file:
        headers = read_headers(file, None, None, False)
        survey = open_component(file, headers, *headers.components, Parameters()).survey
    assert survey.bin_size == pytest.approx([50 * unit])
