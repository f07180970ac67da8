import argparse
import importlib
import os
import platform
from pathlib import Path

import jax

from experiments import figures
from experiments.benchmarks.timing import matrix_product_rate

PARTS = figures.scripts_in(Path(__file__).parent)

parser = argparse.ArgumentParser(description="Run some of the benchmarks, or all.")
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parser.add_argument("--publish", action="store_true", help="also update the manual from them")
asked = parser.parse_args()
parts = asked.parts or PARTS
if unknown := set(parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")

print(
    f"{platform.machine()}, {os.cpu_count()} cores, JAX {jax.__version__} on "
    f"{jax.default_backend()}, float32 matrix product at {matrix_product_rate() / 1e9:.0f} GFLOP/s"
)
for part in parts:
    print(f"\n== {part}", flush=True)
    importlib.import_module(f"experiments.benchmarks.{part}").main()
if asked.publish:
    for name in figures.measured:
        figures.publish_table(name)
