# Each target makes the environment that it needs. Pick the interpreter with `make demo PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint scores fit lowest newest

demo: $(VENV)/.installed
	@mkdir -p demo
	$(BIN)/elastica denoise sample_images/astronaut_noisy.png -o demo/astronaut_denoised.png \
		--reference sample_images/astronaut.png

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2 $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy elastica_cli

# FOLDER holds the public test sets, and PHOTOS clean photographs that are not in the fit. Both are optional.
scores: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/scores.py $(FOLDER)
	$(BIN)/python -m benchmarks.failures $(if $(PHOTOS),--photos "$(PHOTOS)")

# Make the weights of the noise estimator and the networks again, from their seeds. docs/how-it-works.md says which photographs to use.
fit: $(VENV)/.installed-fit
	$(BIN)/python -m training.fit_noise "$(or $(PHOTOS),$(error Name a folder of photographs, as in: make fit PHOTOS=folder))"
	$(BIN)/python -m training.network.fit "$(PHOTOS)"

# The tests, or those in TESTS, with every library at the lowest version that pyproject.toml allows.
lowest:
	@$(MAKE) --no-print-directory $(VENV)-lowest/.installed-lowest VENV=$(VENV)-lowest
	NUMBA_CACHE_DIR="$(abspath $(VENV)-lowest)/kernels" $(VENV)-lowest/bin/python -m pytest -q $(TESTS)

# The same with the newest libraries, on the newest Python on the PATH, or on NEWEST.
NEWEST ?= $(shell for minor in $$(seq 19 -1 11); do python3.$$minor -c '' 2>/dev/null && echo python3.$$minor && break; done)
newest:
	$(NEWEST) -m venv --clear $(VENV)-newest
	$(VENV)-newest/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: --editable '.[dev]'
	NUMBA_CACHE_DIR="$(abspath $(VENV)-newest)/kernels" $(VENV)-newest/bin/python -m pytest -q $(TESTS)

# pip is the last thing that venv writes, so an environment left half made is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "elastica needs Python 3.11 or newer, but '$(PYTHON) --version' says: $$($(PYTHON) --version 2>&1)"; \
		echo "Name another one, as in: make $(or $(MAKECMDGOALS),demo) PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing elastica into $(VENV). The first time takes a minute or two."
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing elastica and its test tools into $(VENV). The first time takes a minute or two."
	@$(INSTALL) --editable '.[dev]'
	@touch $(VENV)/.installed $@

$(VENV)/.installed-fit: pyproject.toml | $(BIN)/pip
	@echo "Installing elastica and its training tools into $(VENV). The first time takes a few minutes."
	@$(INSTALL) --editable '.[fit]'
	@touch $(VENV)/.installed $@

$(VENV)/.installed-lowest: pyproject.toml | $(BIN)/pip
	@echo "Installing the lowest versions into $(VENV). The first time takes a minute or two."
	@grep -oE '"[]a-z[-]+>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' >$(VENV)/lowest.txt
	@$(INSTALL) --constraint $(VENV)/lowest.txt --editable '.[dev]'
	@touch $@
