# Each target sets up all that it needs in .venv. It takes Python 3.11 or later and a C compiler.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
REQUIREMENTS := pyproject.toml tests/constraints.txt scripts/install_requirements.py

# Some tools start others by name, as cython-lint does pycodestyle.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo test lint docs build clean
.NOTPARALLEL:

demo: build
	$(BIN)/pvqcv count data/street.mp4 --line 300,130,300,500 --output out/street.mp4 --plot out/counts.png
	$(BIN)/pvqcv detect data/street.mp4 --track --json out/street.jsonl
	@echo "Wrote out/street.mp4, out/counts.png and out/street.jsonl"

# In the order of their names: by default the files with few, long tests come last, and leave a core idle.
test: build $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint pyx
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

docs: build $(VENV)/.has-docs
	$(BIN)/mkdocs build

build: $(VENV)/.built

clean:
	rm -rf build dist out *.egg-info pvqcv/_native/*.so $(VENV)/.built

$(VENV)/.ready: $(REQUIREMENTS)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python scripts/install_requirements.py
	@touch $@

$(VENV)/.has-%: $(VENV)/.ready
	$(BIN)/python scripts/install_requirements.py $*
	@touch $@

# The folders are listed too, because deleting a file changes only its folder.
$(VENV)/.built: $(VENV)/.ready setup.py $(shell find pyx)
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@
