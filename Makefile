PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint bench

# pip compiles an ordinary install to bytecode, but not an editable one.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	$(BIN)/python -m compileall -q src
	touch $@

demo: $(READY)
	$(BIN)/wardcast demo morning --out results

test: $(READY)
	$(BIN)/pytest -q -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers have an environment of their own: they need an older pandas than the tests pin.
bench:
	$(PYTHON) -m venv .venv/bench
	.venv/bench/bin/python -m pip install --quiet -e ".[bench]"
	.venv/bench/bin/python -m compileall -q src
	.venv/bench/bin/python -m benchmarks
