import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from issjax.fitting.signals import analytic, tukey


@given(st.integers(1, 60), st.floats(0, 1).map(lambda share: round(share, 3)))
def test_they_give_scipys_numbers(count, share):
    np.testing.assert_allclose(tukey(count, share), signal.windows.tukey(count, share), atol=1e-9)
    traces = np.random.default_rng(count).normal(size=(2, count))
    np.testing.assert_allclose(analytic(traces, periodic=True), signal.hilbert(traces), atol=1e-9)


def test_a_stack_does_not_wait_for_scipys_slow_modules():
    modules = "issjax.workflow.plan, issjax.geometries.stack, issjax.plots"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy.signal", "scipy.stats"} & set(loaded.stdout.split())
