PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo demo-fleet test test-long lint

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	$(BIN)/python -m compileall -q leadline agent hardware sitl
	touch $@

demo: .venv/installed
	$(BIN)/leadline-sim run --speedup 40 --out out/demo

demo-fleet: .venv/installed
	$(BIN)/leadline-sim run --vehicles 3 --out out/demo-fleet

# One worker more than two cores, since the tests with real processes spend some of their time waiting.
test: .venv/installed
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "not long"

test-long: .venv/installed
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m long

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
