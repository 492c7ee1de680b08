PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench results

demo: .venv/core
	$(BIN)/mebmodels compare --sample wine
	$(BIN)/mebmodels reproduce yildirim-3

test: lint
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/bench
	$(BIN)/python -m experiments.speed

results: .venv/core
	$(BIN)/mebmodels reproduce --scale full --jobs 2 --out results

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$(@F)]"
	touch $@
