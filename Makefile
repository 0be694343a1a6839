# Every target first installs what it needs into .venv. See docs/install.md.

export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Ranks and test workers are the parallelism. Threads of the BLAS would only fight them for the cores.
export OPENBLAS_NUM_THREADS := 1

.PHONY: help install install-dev demo test test-quick test-lowest lint docs gallery bench wheel

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

install: ## Install riverdrift and all its readers into .venv
	@scripts/install.sh field

install-dev: ## Install it with the tools for testing
	@scripts/install.sh dev

demo: install ## Simulate a seasonal meander on two ranks, into out/
	@mkdir -p out && rm -f out/meander.toml
	.venv/bin/riverdrift example meander out
	.venv/bin/mpirun -n 2 .venv/bin/riverdrift run out/meander.toml --output out/meander --overwrite
	.venv/bin/riverdrift view out/meander --output out/meander.png

test: install-dev ## Run the tests; ARGS="-k meander" chooses some
	.venv/bin/pytest -n 2 --dist worksteal $(ARGS)

test-quick: install-dev ## Run all but the slow tests, in under a minute
	.venv/bin/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

test-lowest: install-dev ## Run them on the lowest declared versions, in .venv-lowest
	scripts/test-lowest.sh -n 2 --dist worksteal $(ARGS)

lint: install-dev ## Check style, formatting, types and the layers of imports
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

docs: install-dev ## Build the manual into out/site; a broken link fails
	.venv/bin/mkdocs build

gallery: install ## Reproduce the papers' results
	@set -e; for script in examples/papers/[a-z]*.py; do echo "python $$script"; .venv/bin/python "$$script"; done

bench: ## Run the benchmarks
	@scripts/install.sh bench
	.venv/bin/python -m benchmarks $(ARGS)

wheel: install ## Check that a built wheel installs and runs outside the checkout
	scripts/check-wheel.sh
