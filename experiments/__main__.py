"""Run some of the experiments, or all, and draw their figures."""

import argparse
import importlib
from pathlib import Path

from experiments import figures

names = figures.scripts_in(Path(__file__).parent)
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
parser.add_argument("--publish", action="store_true", help="also update the manual from them")
asked = parser.parse_args()
if unknown := set(asked.names) - set(names):
    parser.error(f"there is no experiment {unknown.pop()!r}; choose from {', '.join(names)}")

for name in asked.names or names:
    print(f"\n== {name}", flush=True)
    importlib.import_module(f"experiments.{name}").main()
if asked.publish:
    for path in figures.drawn:
        figures.publish(path)
    for name in figures.measured:
        figures.publish_table(name)
