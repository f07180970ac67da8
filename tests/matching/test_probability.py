import numpy as np
import pytest

from issjax.matching import multiple_probability
from tests.matching.sections import DATA, DT, MULTIPLES, NOISE, event


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_it_is_the_multiples_share_of_the_energy(unit):
    multiples = event(0.4) + event(0.6)
    data = event(0.2) + 2 * event(0.6, phase=1) + multiples + NOISE
    data[7], data[:, :20] = 0, 0
    share = np.array(multiple_probability(unit * data, unit * multiples, dt=DT))
    np.testing.assert_allclose(share[6, [50, 100, 150]], [0, 1, 1 / 5], atol=0.01)
    assert not share[data == 0].any()
    assert 0 <= share.min() <= share.max() <= 1


def test_distant_traces_do_not_matter():
    louder = DATA * np.where(np.arange(len(DATA)) >= 12, 1e3, 1)[:, None]
    plain, changed = (multiple_probability(d, MULTIPLES, dt=DT) for d in (DATA, louder))
    np.testing.assert_allclose(changed[:8], plain[:8], atol=1e-4)
