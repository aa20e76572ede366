PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := runtime edge actors onnx_models configs

.PHONY: run test lint bench dev

run: $(VENV)/.base
	$(BIN)/fusion run

test: dev
	$(BIN)/pytest

# mypy cannot follow the package-dir mapping, so it sees the checkout through a link named fusion_edge.
lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && ln -s "$(CURDIR)" "$$links/fusion_edge" && \
		MYPYPATH="$$links" $(BIN)/mypy $(FOLDERS:%=-p fusion_edge.%)

bench: dev
	$(BIN)/pip install --quiet -c constraints.txt -e '.[bench]'
	benchmarks/all.sh $(BIN)/python

dev: $(VENV)/.dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fusion-edge needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[train,dev]'
	@touch $@ $(VENV)/.base
