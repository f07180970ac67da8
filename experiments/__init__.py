"""The papers' results and our benchmarks. `python -m experiments.NAME` runs one."""
