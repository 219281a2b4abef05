PYTHON ?= python3
BIN := .venv/bin
# Worker processes start often, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint audit docs benchmarks

demo: .venv/installed
	$(BIN)/rsdp-verify check ou

audit: .venv/installed
	$(BIN)/python -m proofs_checks

test: .venv/dev-installed
	$(BIN)/pytest -q -n auto

test-long: .venv/dev-installed
	HYPOTHESIS_PROFILE=long $(BIN)/pytest -q -n auto

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/dev-installed
	$(BIN)/mkdocs build --strict

benchmarks: .venv/installed
	$(BIN)/pip install -q -e ".[peers]"
	status=0; for name in core scale nonlinear random_models recurrence steps means certificates simulation; do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev-installed: .venv/installed
	$(BIN)/pip install -q -e ".[dev]"
	touch $@
