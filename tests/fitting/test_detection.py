"""The bound that the search gives, on multiples that it cannot follow."""

import numpy as np

from issjax import modelling
from issjax.fitting.detection import detect
from issjax.fitting.starts import Observed

DT = 0.008


def test_multiples_that_dip_has_moved_are_not_bounded_far_under_their_share():
    record = {"dt": DT, "samples": 200, "wavelet": modelling.ricker(17, DT)}
    earth = modelling.folded(128, horizons=7, noise=0.05, seed=1, **record)
    for section in earth.stack, earth.image:
        traces = Observed(section.data, DT, 0.0, {}).shortened(200)
        seen = detect(traces.traces, traces.whitening, traces.onset, (-np.inf, np.inf), [16]).whole
        share = np.sum(section.multiples**2) / np.sum(section.data**2)
        assert seen.significance < 5 and seen.bound > share / 2  # a third, if planted flat
