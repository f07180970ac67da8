import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from issjax import modelling
from issjax.geometries.stack import stack_pieces
from issjax.geometries.stations import Places, Resampler, line_source_data
from tests.sections import C0, DT, LAYERS, SAMPLES, WAVELET, relative, shot


@given(st.integers(1, 500), st.none() | st.integers(1, 200), st.integers(1, 9))
def test_chunks_own_each_trace_once_with_its_overlap(count, chunk, alignment):
    overlap = 2 * alignment
    pieces = stack_pieces(count, 20_000, chunk, (alignment, overlap))
    np.testing.assert_array_equal(np.concatenate([p.traces[p.keep] for p in pieces]), range(count))
    assert len({piece.rows.shape[1] for piece in pieces}) == 1
    for piece in pieces:
        for rows, owned in zip(piece.rows, piece.owned, strict=True):
            read, kept = piece.traces[rows[rows >= 0]], piece.traces[rows[owned]]
            assert read[0] % alignment == 0
            assert read[0] <= max(kept[0] - overlap, 0)
            assert read[-1] >= min(kept[-1] + overlap, count - 1)


def test_a_streamer_fills_the_grid_by_reciprocity_and_moveout():
    stations = 20.0 * np.arange(24)
    record = {"c0": C0, "dt": DT, "samples": SAMPLES, "wavelet": WAVELET}
    full = np.asarray(modelling.line([(250, 3)], [0.4], stations, **record).data)
    shots, receivers = np.nonzero(stations[:, None] - stations >= 60)
    shots, receivers = shots[shots % 2 == 1], receivers[shots % 2 == 1]
    known = Places.between(stations[shots], stations[receivers])
    grid = Places.between(stations[:, None], stations)
    filled = Resampler(20.0, 80.0, C0, DT)(full[shots, receivers], known, grid).reshape(full.shape)
    assert relative(filled[receivers, shots], full[receivers, shots]) < 1e-3
    assert relative(filled[3:-3, 3:-3], full[3:-3, 3:-3]) < 0.06


def test_a_point_source_is_turned_into_a_line_source_and_back():
    offsets, point, _ = shot()
    line = np.asarray(
        modelling.gather(LAYERS, offsets, dt=DT, samples=SAMPLES, wavelet=WAVELET).data
    )
    converted = line_source_data(point[:15], DT, C0)
    assert relative(converted, line[:15]) < 0.1
    assert relative(line_source_data(converted, DT, C0, undo=True), point[:15]) < 0.01
