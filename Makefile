# Each target makes its own environment in $(VENV). They need Python 3.11+, make and GCC or Clang.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST_ARGS ?=
# The processes that run the tests; 0 runs them in this one, as a debugger needs.
JOBS ?= auto

C_SOURCES := $(wildcard csrc/*.c csrc/*/*.c)
C_FILES := $(C_SOURCES) $(wildcard csrc/*.h csrc/*/*.h)
BUILD_INPUTS := pyproject.toml setup.py gsmar_pp/core/_native.pyx $(wildcard gsmar_pp/core/*.pxi) $(C_FILES)
C_CHECKS := -std=c11 -Og -g -Icsrc -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror \
	-fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: demo docs test lint test-c test-install clean

demo: $(VENV)/.built
	$(BIN)/gsmar demo --report gsmar_demo.html

# Runs the guides, and fails on any warning. The site is build/docs/html/index.html.
docs: $(VENV)/.built $(VENV)/.docs
	$(BIN)/python -m sphinx -M html docs build/docs --conf-dir docs/site --fail-on-warning --quiet

test: $(VENV)/.built $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadfile $(PYTEST_ARGS)

lint: $(VENV)/.built $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(C_FILES) tests/c/*.c
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-c: build/sanitized/exercise
	$<

test-install: $(VENV)/.built
	bash tests/install.sh $(abspath $(BIN))/python

clean:
	rm -rf $(VENV) build docs/site/generated gsmar_pp.egg-info gsmar_pp/core/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Installs an extra's packages without building the kernel again.
$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(VENV)/.built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@

build/sanitized/%.o: %.c $(C_FILES)
	@mkdir -p $(@D)
	$(CC) $(C_CHECKS) -c $< -o $@

build/sanitized/exercise: $(patsubst %.c,build/sanitized/%.o,$(C_SOURCES) tests/c/exercise.c)
	$(CC) $(C_CHECKS) $^ -lm -o $@
