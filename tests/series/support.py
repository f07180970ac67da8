"""What the tests of the 1D core share besides their earths."""

from contextlib import contextmanager

import jaxtyping
import pytest

from issjax import InputError
from tests.compilation import configured


@contextmanager
def refused(message):
    """Expect one clear line, as a user gets it: without the tests' checks of annotations."""
    with (
        configured(jaxtyping.config, "jaxtyping_disable", True),
        pytest.raises(InputError, match=message) as refusal,
    ):
        yield
    assert "\n" not in str(refusal.value)
