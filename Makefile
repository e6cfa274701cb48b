PYTHON ?= python3
BIN := .venv/bin

# In the order of the files, which does not leave the longest for last.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-slow lint bench

run: .venv/.run
	$(BIN)/garchcheck run sample:dem2gbp

test: .venv/.dev
	$(PYTEST) -m 'not slow'

test-slow: .venv/.dev
	$(PYTEST) -m slow

# mypy and import-linter need the four folders under the name that they are installed with.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types/garchcheck
	for folder in core data flows tasks; do ln -sfn ../../../$$folder build/types/garchcheck/$$folder; done
	touch build/types/garchcheck/__init__.py
	PYTHONPATH=build/types $(BIN)/lint-imports --no-cache --no-logo
	MYPYPATH=build/types $(BIN)/mypy --strict -p garchcheck

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(SECTIONS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "garchcheck needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
