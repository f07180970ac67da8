import numpy as np

import issjax
from issjax.fitting.trial_traces import rough_attenuator


def test_the_rough_attenuator_is_exact_on_events_that_lie_well_apart():
    response = np.zeros((2, 200), np.float32)
    response[0, [21, 58, 103]] = 0.4, -0.3, 0.2
    response[1, [5, 150, 197]] = 0.3, 0.3, 0.3  # its multiples must not wrap round
    np.testing.assert_allclose(rough_attenuator(response, 12), -issjax.b3(response, 12), atol=1e-6)
