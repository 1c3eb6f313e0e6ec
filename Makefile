PYTHON ?= python3
BIN := .venv/bin

# Wine is slow, so its short part has only what differs on Windows: files, names and the output folder.
WINDOWS_TESTS := tests/files tests/stored $(addprefix tests/workflows/test_,folder.py windows.py) \
	--ignore tests/files/test_any_document.py
# Some use of each library, in about two minutes on one core.
QUICK_TESTS := calibrate $(addprefix tests/,distributions files formulas stored studies/sweeping \
	studies/test_examples.py reporting/test_exports.py reporting/test_plots.py workflows/test_windows.py)

.PHONY: demo app test test-browser test-latex test-install test-newest test-windows test-windows-short lint lint-ci docs bench

demo: .venv/.has-demo
	$(BIN)/calibrate run --out results

app: .venv/.has-app
	$(BIN)/calibrate app

test: .venv/.has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -q

# Needs Chromium on the PATH. It takes the slow tests too, since the browser's spend much of their time waiting.
test-browser: .venv/.has-test .venv/.has-browser
	$(BIN)/pytest -m "browser or slow" -n auto --maxprocesses 4 -q

# Needs pdflatex with booktabs, and pdftotext.
test-latex: .venv/.has-test
	$(BIN)/pytest -m latex -q

# A wheel and an installation from git must each run from another folder.
test-install: .venv/.has-demo
	bash .ci/test-install $(BIN)/python

# The next three need micromamba, and those for Windows need Wine: see CONTRIBUTING.md.
test-newest: .venv/.has-ci
	.ci/newest-python --install
	.ci/newest-python -m pytest -q -p no:cacheprovider $(QUICK_TESTS)

# Dask hangs under Wine.
test-windows: .venv/.has-ci
	.ci/windows-python --install
	.ci/windows-python -m pytest -q -p no:cacheprovider --ignore tests/studies/sweeping/test_cluster.py

test-windows-short: .venv/.has-ci
	.ci/windows-python --install
	.ci/windows-python -m pytest -q -p no:cacheprovider $(WINDOWS_TESTS)
	.ci/windows-python -m calibrate run --out build/demo-windows
	$(BIN)/calibrate run --out build/demo-here > /dev/null
	$(BIN)/python .ci/same_betas.py build/demo-windows build/demo-here

# Needs micromamba.
lint-ci:
	.ci/lint

lint: .venv/.has-lint .venv/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict calibrate
	$(BIN)/lint-imports

# The manual as a site, which opens at site/index.html. A broken link fails the build.
docs: .venv/.has-docs
	$(BIN)/mkdocs build --strict

# The workbench's part needs Chromium on the PATH.
bench: .venv/.has-bench .venv/.has-browser
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/workbench.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
