PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs experiments benchmarks

demo: .venv/with-test
	$(BIN)/issjax demo

test: .venv/with-test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/with-docs
	$(BIN)/mkdocs build --strict

experiments: .venv/with-test
	$(BIN)/python -m experiments

benchmarks: .venv/with-benchmark
	$(BIN)/python -m experiments.benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
