import numpy as np
import pytest

from issjax.matching import live_samples


@pytest.mark.parametrize(
    ("trace", "live"),
    [
        ("000000000000000000000000", "........................"),
        ("012301230012300012312300", ".xxxxxxxxxxxxxxxxxxxxx.."),  # zero crossings
        ("123120000123123000001231", "xxxxx....xxxxxx.....xxxx"),  # surgical mutes
        ("1234100001230000123000012300", "xxxxxxxxxxxxxxxxxxxxxxxxxx.."),  # silences between events
        ("001000000020000000100000", "..xxxxxxxxxxxxxxxxxxxxxx"),  # spikes
    ],
)
def test_zeros_are_told_apart(trace, live):
    samples = np.array([int(digit) for digit in trace], np.int16)
    assert "".join("x" if flag else "." for flag in live_samples(samples).tolist()) == live
