PYTHON ?= python3
BIN := .venv/bin
# The release that the tests and the benchmarks ran with.
TORCH ?= torch==2.13.0

.PHONY: demo test lint

demo: .venv/tep.installed
	$(BIN)/forewarn train data=tep out=demo

test: .venv/test.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/%.installed
.venv/%.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/pip install --quiet --disable-pip-version-check $(TORCH) --editable '.[$*]'
	@touch $@
