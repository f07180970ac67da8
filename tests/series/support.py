"""What the tests of the 1D core share besides their earths."""

from contextlib import contextmanager

import jax
import jaxtyping
import pytest

from issjax import InputError


@contextmanager
def switched_on(config, name):
    config.update(name, True)
    try:
        yield
    finally:
        config.update(name, False)


@pytest.fixture(autouse=True)
def quick_compilation():
    """For modules whose arrays are so small that optimising their programs is the whole cost."""
    with switched_on(jax.config, "jax_disable_most_optimizations"):
        yield


@contextmanager
def refused(message):
    """Expect one clear line, as a user gets it: without the tests' checks of annotations."""
    with (
        switched_on(jaxtyping.config, "jaxtyping_disable"),
        pytest.raises(InputError, match=message) as refusal,
    ):
        yield
    assert "\n" not in str(refusal.value)
