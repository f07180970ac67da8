"""How the tests' programs are compiled, which is most of the suite's time."""

import os
from contextlib import contextmanager
from importlib.metadata import version

QUICK_FLAGS = (
    "--xla_cpu_use_fusion_emitters=false",
    "--xla_cpu_parallel_codegen_split_count=1",  # the other core has its own tests
    "--xla_backend_optimization_level=1",
    "--xla_llvm_disable_expensive_passes=true",
)


def compile_quickly():
    """A program then compiles five times sooner and runs five times slower, unless `optimising`.

    It must be called before JAX is imported.
    """
    os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
    if version("jaxlib").startswith("0.10."):  # XLA aborts on a flag that it does not know
        os.environ.setdefault("XLA_FLAGS", " ".join(QUICK_FLAGS))


def keep_to_own_cores():
    """Give each worker its share, or XLA's and NumPy's threads spin while they wait for a core.

    Workers import NumPy before they get here, so they inherit its setting from the first process.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and hasattr(os, "sched_setaffinity"):
        number, count = int(worker.removeprefix("gw")), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, cores[number::count] or cores)


@contextmanager
def configured(config, name, value):
    before = config.read(name) if hasattr(config, "read") else getattr(config, name)
    config.update(name, value)
    try:
        yield
    finally:
        config.update(name, before)


@contextmanager
def optimising():
    """For programs that run long enough to repay it."""
    import jax

    with configured(jax.config, "jax_disable_most_optimizations", False):
        yield
