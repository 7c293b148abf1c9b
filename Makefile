PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo demo-fleet test lint

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: .venv/installed
	$(BIN)/leadline-sim run --speedup 40 --out out/demo

demo-fleet: .venv/installed
	$(BIN)/leadline-sim run --vehicles 3 --out out/demo-fleet

# More workers than two cores: a whole-system test spends about half its time waiting.
test: .venv/installed
	$(BIN)/pytest --numprocesses 6 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
