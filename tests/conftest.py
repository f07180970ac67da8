"""Seeded property tests, and shape annotations enforced throughout the numerical core."""

import os
from contextlib import contextmanager
from importlib.metadata import version

import pytest
from hypothesis import settings
from jaxtyping import install_import_hook

from tests.flag_coverage import FlagCoverage

CORE = ["series", "transforms", "prediction", "matching", "preparation", "modelling", "fitting"]

collect_ignore = ["sharded.py"]  # it needs two devices, so its test runs it in a new process

# The tests' arrays are small, so nearly all their time is compilation. This cuts it to a third.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
if version("jaxlib").startswith("0.10."):  # XLA aborts on a flag that it does not know
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")

install_import_hook(
    [f"issjax.{package}" for package in CORE],
    "beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))",
)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    coverage, patch = FlagCoverage(), pytest.MonkeyPatch()
    coverage.watch(patch)
    config.add_cleanup(patch.undo)
    config.pluginmanager.register(coverage)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Commands cache compiled code, which must not land in the real user's folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def room_for_programs():
    """One process compiles more in a whole run than Linux lets it keep."""
    from issjax.hardware import make_room_for_programs

    make_room_for_programs()


@contextmanager
def optimising():
    import jax

    option = "jax_disable_most_optimizations"
    before = jax.config.read(option)
    jax.config.update(option, False)
    try:
        yield
    finally:
        jax.config.update(option, before)


@pytest.fixture(scope="session", autouse=True)
def optimised_fits():
    """A fit runs one program a hundred times, which repays optimising it."""
    from issjax.fitting import solver

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "settled", optimising()(solver.settled))
        yield


@pytest.fixture(scope="module")
def optimised():
    """For a module whose fits share a program that something else may be the first to compile."""
    import jax

    jax.clear_caches()
    with optimising():
        yield
