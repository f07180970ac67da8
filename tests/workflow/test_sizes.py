"""No count of traces or samples, and no size of chunk, changes a trace's result or fails."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import issjax
from issjax.workflow.demultiple import planned
from tests.sections import DT, WAVELET, relative, residual_db, stack

KNOWN = {"wavelet": 1e3 * WAVELET, "method": "attenuator", "epsilon": 0.1, "band": (0, 45)}
PLAIN = issjax.Parameters.parse("format = 1\nsubtraction = 'direct'\nmax_change = inf")


@settings(max_examples=12)
@given(st.integers(1, 140), st.sampled_from([97, 200]), st.none() | st.integers(1, 70))
@example(64, 200, None)
@example(64, 200, 32)
@example(33, 97, 1)
def test_any_pieces_give_each_trace_its_own_prediction(count, samples, chunk):
    data = np.resize(stack()[0], (count, 200))[:, :samples] * np.linspace(0.5, 1, count)[:, None]
    plan, traces, _ = planned(data, DT, None, None, None, PLAIN, KNOWN)
    pipeline, multiples = plan.start(), np.full_like(data, np.nan)
    for piece in pipeline.pieces(chunk):
        outputs = pipeline.process(piece, traces[piece.traces], ["multiples"]).outputs
        multiples[piece.traces[piece.keep]] = outputs["multiples"][piece.keep]
    whole = issjax.predict_1d(np.resize(data, (140, samples)), dt=DT, **KNOWN)[:count]
    assert relative(multiples, np.asarray(whole)) < 1e-4


@pytest.mark.parametrize("count", [1, 31, 32, 64, 65])
def test_choosing_works_whether_or_not_the_sample_is_the_whole_stack(count):
    data, primaries = (x[np.linspace(0, 39, count).round().astype(int)] for x in stack())
    result = issjax.demultiple(data, dt=DT)
    assert residual_db(result.primaries, data, primaries) < (-16 if count > 1 else -5)
