# Each target sets up what it needs; only Python 3.11 or later and make are assumed.
PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo

.PHONY: demo test check bounds soak clean

demo: .venv/.product
	@rm -rf $(DEMO)
	$(BIN)/hdc import fixtures/metro.csv --data $(DEMO)/data
	$(BIN)/hdc run fixtures/demo.uql --data $(DEMO)/data --files $(DEMO)
	cat $(DEMO)/costs.csv

# Tests start many processes. Bytecode halves each one's start, and Python may be set not to write it.
# The drivers download while the kernels compile. Tests wait a lot, so three workers fill two cores.
test: .venv/.dev
	$(BIN)/python -m compileall -q hdc_server client
	$(BIN)/python tests/drivers/environments.py > /dev/null & $(BIN)/hdc warmup && wait $$!
	$(BIN)/pytest -n 3 --dist worksteal

check: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bounds: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/search/bounds_checks.py

soak: .venv/.dev
	$(BIN)/pytest tests/reliability tests/cluster tests/files/test_fuzz.py --long -s

clean:
	rm -rf .venv .envs build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# An extra, such as dev or bench, on top of the product.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/.product
