PYTHON ?= python3
BIN := .venv/bin
# A folder's time changes when a file is added to it, and the strict install must then link it.
FOLDERS := $(shell find engine kernels datasets -type d -not -name __pycache__)
TOLERANCE ?= 25%
FLOORS := build/floors
WORKERS ?= 2
# A file stays with one worker, so that its fixtures are made once.
PYTEST := pytest -q -p no:benchmark --numprocesses $(WORKERS) --dist loadfile --durations 10

.PHONY: demo test test-floors lint docs bench bench-compare clean
.DELETE_ON_ERROR:

demo: .venv/installed
	$(BIN)/hertzbank demo --out out/demo

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

test-floors: $(FLOORS)/installed
	$(FLOORS)/bin/$(PYTEST) $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p hertzbank
	$(BIN)/lint-imports --no-cache --no-logo

# From nothing each time: Sphinx warns of a broken link only in the pages that it builds anew.
docs: .venv/installed-docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

bench: .venv/installed-dev
	$(BIN)/pytest bench --benchmark-save=baseline

bench-compare: .venv/installed-dev
	$(BIN)/pytest bench --benchmark-compare --benchmark-compare-fail=min:$(TOLERANCE)

clean:
	rm -rf .venv build hertzbank.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(FOLDERS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable . --config-settings editable_mode=strict
	touch $@

.venv/installed-docs: pyproject.toml $(FOLDERS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs]" --config-settings editable_mode=strict
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml $(FOLDERS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]" --config-settings editable_mode=strict
	touch $@ .venv/installed .venv/installed-docs

# Made afresh, so that nothing stays from other floors.
$(FLOORS)/pins.txt: pyproject.toml tests/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tests/floors.py > $@

$(FLOORS)/installed: $(FLOORS)/pins.txt $(FOLDERS)
	$(FLOORS)/bin/pip install --quiet --requirement $< --editable . --config-settings editable_mode=strict
	touch $@
