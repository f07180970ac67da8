"""Redraw every paper's result."""

import importlib

NAMES = (
    *("patent", "ma_weglein", "zou", "methods", "norms", "learned_epsilon", "network"),
    *("tank", "keating", "zou_line", "marine"),
)

for name in NAMES:
    print(f"\n== {name}", flush=True)
    importlib.import_module(f"experiments.{name}").main()
