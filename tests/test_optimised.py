"""The main programs with XLA's optimisation on, as users run them. Other tests turn it off."""

import json
import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import json, jax, jax.numpy as jnp, numpy as np, issjax
from tests.sections import C0, DT, WAVELET, residual_db, shot, stack

assert not jax.config.read("jax_disable_most_optimizations")
known = {"dt": DT, "epsilon": 0.1, "method": "all-orders"}
found = {}

data, primaries = (x[:16].astype("f4") for x in stack())
weak = issjax.predict_1d(data, wavelet=1e3 * WAVELET, **known | {"method": "attenuator"})
matched = issjax.subtract(data, weak, dt=DT, filter_length=0, window=(4, 0.15)).primaries
found["matched"] = residual_db(matched, data, primaries) - residual_db(data - weak, data, primaries)

@jax.jit
@jax.value_and_grad
def left(scale):
    given = known | {"wavelet": 1e3 * scale * WAVELET, "band": (0, 45), "subtraction": "direct"}
    result = issjax.demultiple(data, **given).primaries
    return jnp.sum((result - primaries) ** 2) / np.sum((data - primaries) ** 2)

found["stack"] = 10 * np.log10(left(1.0)[0])
found["slope"] = left(1.2)[1] / ((left(1.21)[0] - left(1.19)[0]) / 0.02)

offsets, data, primaries = shot()
spread = {"offsets": offsets, "c0": C0, "source": "point"}
result = data - issjax.predict_15d(data, wavelet=WAVELET, **spread, **known)
found["gather"] = residual_db(result[:20], data[:20], primaries[:20])

medium = {"c0": C0, "dt": DT, "wavelet": WAVELET}
line = issjax.modelling.line([(90, 0), (200, 1)], [0.3, -0.3], 20.0 * np.arange(24), samples=70, **medium)
result = line.data - issjax.predict_2d(line.data, dx=20, epsilon=0.08, **medium)
found["line"] = residual_db(*(x[8:16, 8:16] for x in (result, line.data, line.primaries)))
print(json.dumps({name: float(value) for name, value in found.items()}))
"""  # noqa: E501


def test_optimised_programs_remove_the_multiples():
    turned_off = "JAX_DISABLE_MOST_OPTIMIZATIONS", "XLA_FLAGS"
    environment = {name: x for name, x in os.environ.items() if name not in turned_off}
    command, root = [sys.executable, "-c", SCRIPT], Path(__file__).parent.parent
    run = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    assert found["stack"] < -35 and found["matched"] < -1
    assert found["gather"] < -20 and found["line"] < -12
    assert abs(found["slope"] - 1) < 0.02
