PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-floors lint bench-tools

demo: .venv/core
	mkdir -p out
	$(BIN)/pathpack generate --nodes 20000 --root-fraction 0.2 --degree 3 --seed 1 --output out/demo
	$(BIN)/pathpack solve out/demo.txt --roots out/demo.roots -K 5 --gap 0.01 --shards 2 \
		--output out/demo.json --report out/demo.html
	$(BIN)/pathpack verify out/demo.txt out/demo.json --roots out/demo.roots -K 5

test: .venv/dev .venv/core
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 5

test-floors:
	$(PYTHON) -m venv --clear .venv/floors
	$(PYTHON) scripts/floors.py > .venv/floors/constraints.txt
	.venv/floors/bin/pip install --quiet --constraint .venv/floors/constraints.txt --editable ".[dev,bench]"
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/floors/kernels .venv/floors/bin/pytest -n 2 --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench-tools: .venv/bench .venv/core

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# The libraries without the project, since to install that again would build it again.
EXTRA = import sys, tomllib; project = tomllib.load(sys.stdin.buffer)["project"]; \
	print(*project["dependencies"], *project["optional-dependencies"][sys.argv[1]], sep="\n")

.venv/dev .venv/bench: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c '$(EXTRA)' $(@F) < pyproject.toml > $@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	touch $@
