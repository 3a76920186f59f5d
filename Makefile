# Both targets set everything up first, in .venv. Choose the interpreter with PYTHON=python3.13.
VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif

.PHONY: demo test lint

demo: $(VENV)/installed
	$(BIN)/python launch/train.py --dataset=demo --workdir=runs/demo
	$(BIN)/python launch/evaluate.py --workdir=runs/demo
	$(BIN)/python launch/predict.py --workdir=runs/demo --head=Tin_Owl --relation=speaks --top=3

test: $(VENV)/installed
	$(BIN)/python -m pytest -n auto --maxprocesses=4 --dist=loadfile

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
