# Needs only Python 3.11 to 3.14. Everything is installed into .venv, at the versions in requirements/.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --custom-compile-command "make lock"

.PHONY: run test test-kernels lint docs lock openapi image clean

# Plans an example and serves until Ctrl-C. Flags go in ARGS: make run ARGS="--port 8001"
run: .venv/runtime.installed
	@exec $(BIN)/peakless serve --demo $(ARGS)

# The tests of one file may share a service, so each file stays in one process. Many wait for a server, so there is
# one process more than there are cores. Compiling first keeps each of them from doing so.
PROCESSES ?= $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
# Without bytecode, each process that a test starts would compile the source anew.
test test-kernels: export PYTHONDONTWRITEBYTECODE :=
PYTEST = $(BIN)/python -m pytest --numprocesses $(PROCESSES) --maxprocesses 8 --dist loadfile

test: .venv/development.installed
	$(BIN)/python -m peakless.pipeline.warming
	$(PYTEST) $(ARGS)

# Compiled code does not check its indices unless it is told to, which needs a cache of its own.
KERNEL_TESTS := tests/solvers/search tests/solvers/layout tests/solvers/flow tests/solvers/dispatch \
	tests/solvers/prices tests/solvers/test_projects.py tests/rounding tests/bounds tests/pipeline/test_ties.py
test-kernels: export NUMBA_BOUNDSCHECK := 1
test-kernels: export NUMBA_CACHE_DIR := $(CURDIR)/build/checked-kernels
test-kernels: .venv/development.installed
	$(BIN)/python -m peakless.pipeline.warming
	$(PYTEST) $(KERNEL_TESTS) $(ARGS)

lint: .venv/development.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/lint-imports
	$(BIN)/mypy

# The manual as a site in build/site. A broken link or anchor, or a page outside the navigation, fails it.
docs: .venv/development.installed
	$(BIN)/mkdocs build --strict

openapi: .venv/development.installed
	$(BIN)/python -m peakless.app.api.openapi > openapi/openapi.json

# Builds the Dockerfile and tries the image, without Docker. It takes some minutes, and root.
image:
	.ci/image

# Follows a change to pyproject.toml. To move to newer versions: make lock ARGS=--upgrade
lock: .venv/pyvenv.cfg
	$(PIP) uv
	$(LOCK) $(ARGS) pyproject.toml --all-extras --output-file requirements/development.txt
	$(LOCK) $(ARGS) pyproject.toml --constraints requirements/development.txt --no-annotate --output-file requirements/runtime.txt

clean:
	rm -rf .venv build dist

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Peakless needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/%.installed: requirements/%.txt pyproject.toml .venv/pyvenv.cfg
	@echo "Installing the $* requirements into .venv ..."
	@$(PIP) --requirement $<
	@$(PIP) --no-deps --editable .
	@$(BIN)/python -m compileall -q peakless app worker
	@touch $@
