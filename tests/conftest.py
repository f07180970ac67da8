"""Seeded property tests, and shape annotations enforced throughout the numerical core."""

import gc

import pytest
from hypothesis import settings
from jaxtyping import install_import_hook

from tests.compilation import compile_quickly, keep_to_own_cores, optimising
from tests.flag_coverage import FlagCoverage

CORE = ["series", "transforms", "prediction", "matching", "preparation", "modelling", "fitting"]

collect_ignore = ["sharded.py"]  # it needs two devices, so its test runs it in a new process

keep_to_own_cores()
compile_quickly()
# Tracing makes millions of objects that live on, and the collector would keep visiting them.
gc.set_threshold(100_000, 50, 100)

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
def shared_programs(request, tmp_path_factory):
    """Workers, commands and later runs share what is compiled, but not with the user's own jobs."""
    from issjax.execution.cache import cache_compilations

    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("programs") if cache else tmp_path_factory.mktemp("programs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        cache_compilations()
        yield


@pytest.fixture(autouse=True)
def room_for_programs():
    """One process compiles more in a whole run than Linux lets it keep."""
    from issjax.hardware import make_room_for_programs

    make_room_for_programs()


@pytest.fixture(scope="session", autouse=True)
def optimised_fits():
    """A fit on traces runs one program a hundred times."""
    from issjax.fitting.estimate import Estimate

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Estimate.prediction, "func", optimising()(Estimate.prediction.func))
        yield
