PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --maxschedchunk 1

.PHONY: install demo test test-long test-all lint

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[dev]"
	@# pip would make bytecode on one core only. The kernel is compiled here so that no run waits for it.
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib spatial_ops assets pipelines
	$(BIN)/python -m assets.compute.compiling
	touch $@

demo: install
	$(BIN)/rezone run data/sample --out out

test: install
	$(PYTEST) -m "not long"

test-long: install
	$(PYTEST) -m long

test-all: install
	$(PYTEST) --tiny 50

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
