# Every target sets everything up first, in .venv. Choose the interpreter with PYTHON=python3.13.
VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses=4

.PHONY: demo test test-all lint

demo: $(VENV)/installed
	$(BIN)/python launch/suggest.py --dataset=demo --top=3
	$(BIN)/python launch/train.py --dataset=demo --workdir=runs/demo
	$(BIN)/python launch/evaluate.py --workdir=runs/demo
	$(BIN)/python launch/predict.py --workdir=runs/demo --head=Tin_Owl --relation=speaks --top=3

test: $(VENV)/installed
	$(PYTEST) --dist=loadfile -m 'not slow'

test-all: test
	$(PYTEST) --dist=worksteal -m slow

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "kgjax needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
