PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench results figures release

demo: .venv/core
	$(BIN)/mebmodels compare --sample wine
	$(BIN)/mebmodels reproduce yildirim-3

test: lint
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

release: .venv/dev
	$(BIN)/python -m build
	.ci/try-install $(PYTHON) dist/*.whl
	.ci/try-install $(PYTHON) dist/*.tar.gz
	.ci/try-install $(PYTHON) git+file://$(CURDIR)

bench: .venv/bench
	$(BIN)/python -m experiments.speed

results: .venv/core
	$(BIN)/mebmodels reproduce --scale full --jobs 2 --out results

figures: .venv/core
	$(BIN)/python -m docs.figures.regenerate

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$(@F)]"
	touch $@
