PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv/lowest
TESTS ?= --numprocesses auto --maxprocesses 4 --dist worksteal

# The tests start many processes, each of which would otherwise parse the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint suite test-lowest benchmark wheel

demo: .venv/installed
	$(BIN)/epigames run city --out out/city
	$(BIN)/epigames run outbreak --out out/outbreak

test: .venv/installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint suite

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

suite: .venv/installed-dev
	.ci/chromium
	$(BIN)/pytest $(TESTS)

# The tests, on the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(LOWEST)/installed
	.ci/chromium
	$(LOWEST)/bin/pytest $(TESTS)

benchmark: | $(BIN)/pip
	$(BIN)/pip install --quiet --only-binary heyoka --editable ".[benchmark]"
	.ci/chromium
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

wheel: .venv/installed-dev
	$(BIN)/python -m build --wheel

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# Most modules of the development tools are never imported, and compiling them all takes almost a minute.
.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --constraint $(LOWEST)/lowest.txt --editable ".[test]"
	touch $@
