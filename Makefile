PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(VENV)/bin

.PHONY: demo test lint bench accuracy

demo: $(VENV)/.installed
	$(BIN)/twinstock demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -ra -n auto --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict pipeline

bench: $(VENV)/.installed-dev $(PEERS)/.installed
	$(BIN)/python -m benchmarks.speed --peers $(PEERS)/bin/python $(BENCH)

accuracy: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.accuracy

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,cluster]'
	touch $(VENV)/.installed $@

# The peers hold pandas below version 3, and stockpyl would pull in its documentation tools.
$(PEERS)/.installed:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet statsforecast pyarrow networkx tabulate jsonpickle matplotlib
	$(PEERS)/bin/python -m pip install --quiet --no-deps stockpyl
	touch $@
