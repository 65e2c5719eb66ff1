PYTHON ?= python3
BIN := .venv/bin
NEWEST ?= $(shell for python in $$(seq -f python3.%g 11 30) $(HOME)/.pyenv/versions/3.*/bin/python; do \
	$$python -c 'import sys; print(sys.hexversion, sys.executable)' 2>/dev/null; done | sort -n | tail -1 | cut -d' ' -f2-)

# Without bytecode, each of the many processes that the tests start would compile every module anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick test-versions test-lowest test-newest bench site browser

demo: .venv/installed
	$(BIN)/fourfold analyze examples/leptospirosis.csv --exposure exposed --outcome infected --count subjects

test: .venv/installed-dev browser
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal

# For everyday work, this leaves out the slowest files of tests. Run those beside your change by name.
SLOW := test_docs.py test_promises.py studies published web/test_page.py web/test_server.py \
	settings/test_interfaces.py settings/test_recipes.py report/test_pages.py cli/test_process.py cli/test_shapes.py \
	numerics/test_cache.py numerics/test_routes.py evaluation/test_recommendation.py files/test_messy.py \
	kinds/tables/test_exact.py kinds/tables/test_credible.py kinds/tables/test_shortest.py \
	kinds/strata/test_hierarchical.py kinds/strata/test_linearity.py kinds/strata/test_trend.py \
	kinds/strata/test_sparse_strata.py kinds/strata/test_stratified.py kinds/tables/test_definitions.py \
	kinds/bias/test_misclassification.py kinds/bias/test_bias.py kinds/bias/test_simulation.py \
	files/test_typed.py files/test_cases.py files/test_values.py files/test_dialects.py files/test_formats.py \
	report/test_headlines.py report/test_pairs_and_rates_views.py evaluation/test_planning.py \
	evaluation/test_pairs_and_rates.py core/test_contract.py

quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal $(addprefix --ignore=tests/,$(SLOW))

# The tests with the lowest versions that pyproject.toml states, and with the newest Python on this machine.
test-versions: test-lowest test-newest

test-lowest: browser
	$(PYTHON) -m venv --clear build/lowest
	sed -nE '/^dependencies/,/^dev =/s/.*"([a-z0-9-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml > build/lowest.txt
	build/lowest/bin/python -m pip install --quiet -r build/lowest.txt --editable ".[dev,hierarchical,cluster]"
	build/lowest/bin/pytest -q -n 2 --dist worksteal

test-newest: browser
	$(NEWEST) -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet --editable ".[dev,hierarchical,cluster]"
	build/newest/bin/pytest -q -n 2 --dist worksteal

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

# The manual, as static pages in build/site.
site: .venv/installed-dev
	$(BIN)/mkdocs build --quiet

# The tests of the HTML reports need Chromium, and are skipped without it.
browser:
	@command -v chromium >/dev/null \
	|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium >/dev/null; } \
	|| echo "Chromium is missing, so the browser tests will be skipped. On Debian: sudo apt-get install chromium"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,hierarchical,cluster]"
	touch $@ .venv/installed
