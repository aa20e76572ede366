PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
BIN := $(VENV)/bin
FOLDERS := runtime edge actors onnx_models configs
# A file stays on one worker, since its tests share brokers, test beds and runs. Files keep their order,
# or the longest, which have the fewest tests, would come last and leave the other worker idle.
PYTEST := $(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder --durations 10
LOWEST := .venv-lowest
# The quickstart on Ray, both brokers, the page with /metrics, a fleet, and whatever else uses a dependency.
LOWEST_TESTS := tests/runs/test_ray.py::test_quickstart_has_a_ray_actor_for_each_entity_and_signs_what_memory_signs \
	tests/machine/test_own_broker.py tests/machine/test_lower_bounds.py tests/watching/test_server.py \
	tests/watching/test_terminal.py tests/devices/test_agent.py tests/runs/test_command.py \
	tests/runs/test_checker.py tests/experiments/test_compare.py tests/forecasting tests/reading \
	tests/scenarios tests/roads tests/radio tests/watching/test_pages.py tests/work tests/service/test_laptop.py \
	tests/results/test_open_run.py tests/learning/test_same_as_a_run.py

# Container images often set this, and then each process that a test starts compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs bench lowest dev

run: $(VENV)/.base
	$(BIN)/fusion run

test: dev
	$(PYTEST) -m 'not slow'

test-slow: dev
	$(PYTEST) -m slow

# mypy cannot follow the package-dir mapping, so it sees the checkout through a link named fusion_edge.
lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && ln -s "$(CURDIR)" "$$links/fusion_edge" && \
		MYPYPATH="$$links" $(BIN)/mypy $(FOLDERS:%=-p fusion_edge.%)

# The manual as a site, in build/site. A broken link or anchor fails the build.
docs: $(VENV)/.docs
	$(BIN)/mkdocs build

bench: dev
	$(BIN)/pip install --quiet -c constraints.txt -e '.[bench]'
	benchmarks/all.sh $(BIN)/python

# CI=true makes a skipped test fail, since it would leave a bound untried.
lowest: $(LOWEST)/.lowest
	CI=true PATH="$$PATH:/usr/sbin" $(LOWEST)/bin/pytest $(LOWEST_TESTS)

dev: $(VENV)/.dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fusion-edge needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[train,roads,pandas,rl,docs,dev]'
	@touch $@ $(VENV)/.base $(VENV)/.docs

$(VENV)/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[docs]'
	@touch $@ $(VENV)/.base

$(LOWEST)/.lowest: pyproject.toml tests/support/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -P tests/support/lowest.py >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet -c $(LOWEST)/constraints.txt -e '.[train,roads,pandas,rl]' hypothesis playwright pytest
	@touch $@
