PYTHON ?= python3
BIN := .venv/bin
# A folder's time changes when a file is added to it, and the strict install must then link it.
FOLDERS := $(shell find engine kernels datasets -type d -not -name __pycache__)
TOLERANCE ?= 25%
FLOORS := build/floors
WORKERS ?= 2
# A file stays with one worker, so that its fixtures are made once.
PYTEST := pytest -q -p no:benchmark --numprocesses $(WORKERS) --dist loadfile --durations 10

# `make test-quick` runs QUICK without SLOW. An entry of SLOW is the start of a test's name.
QUICK := \
	kernels \
	released \
	engine/scenario \
	engine/simulation \
	engine/economics \
	engine/analyses/sweep \
	engine/analyses/test_backtest.py \
	engine/analyses/test_nordic.py \
	engine/analyses/test_trading.py \
	engine/results/test_provenance.py \
	engine/results/test_valuation.py \
	engine/results/test_verdicts.py \
	engine/reporting/test_notebook.py \
	engine/reporting/test_workbook.py \
	datasets/prices/test_prices.py \
	datasets/rows/test_scenario_keys.py \
	datasets/series/test_series.py \
	datasets/tables/test_tables.py
SLOW := \
	kernels/test_bounds.py \
	kernels/test_parts.py \
	kernels/engines/test_agreement.py::test_stepwise_equals_the_twin \
	kernels/engines/test_agreement.py::test_cycling_equals_the_twin \
	kernels/engines/test_agreement.py::test_voluntary_bids_equal_the_twin \
	kernels/nordic/test_random_paths.py::test_both_engines_equal_the_twin \
	kernels/strategies/test_robust.py::test_at_the_safe_energy \
	kernels/traders/test_arbitrage.py::test_no_later_price \
	released/test_format_1.py::test_a_job_prints_and_saves_every_field_as_it_did[bc97430-zonal] \
	engine/simulation/test_checks.py::test_a_command \
	engine/simulation/test_traders.py \
	engine/economics/test_cash.py::test_any_case \
	engine/analyses/sweep/test_cluster.py \
	engine/analyses/sweep/test_rows.py::test_threads \
	engine/analyses/sweep/test_resuming.py::test_the_same_command_goes_on_after_a_signal \
	engine/analyses/sweep/test_sharing.py::test_any_number \
	engine/analyses/test_backtest.py::test_the_demo \
	engine/analyses/test_nordic.py::test_continental_runs_do_not_compile \
	engine/analyses/test_trading.py::test_the_german_example

# `make test-bounds` runs these: both engines with ageing, traders and every other part.
BOUNDS := \
	kernels \
	engine/simulation \
	engine/economics/test_ageing.py \
	engine/economics/test_revenue.py \
	engine/analyses/test_trading.py \
	engine/analyses/sweep/test_sharing.py
# A trader's machine code cannot raise into the kernel, so its IndexError is only a warning.
BOUNDS_OPTIONS := -W error::pytest.PytestUnraisableExceptionWarning

.PHONY: demo test test-quick test-bounds test-floors lint docs bench bench-compare clean
.DELETE_ON_ERROR:

demo: .venv/installed
	$(BIN)/hertzbank demo --out out/demo

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

# With no folder of measured data, the tests that need them skip.
test-quick: .venv/installed-dev
	@HERTZBANK_DATA=none $(BIN)/$(PYTEST) $(QUICK:%=tests/%) $(SLOW:%='--deselect=tests/%')

test-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/$(PYTEST) $(BOUNDS_OPTIONS) $(BOUNDS:%=tests/%)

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
