PYTHON ?= python3
BIN := .venv/bin
# The arrays are small: BLAS threads only fight the test workers.
test verify formal: export OMP_NUM_THREADS ?= 1
test verify formal: export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint wheel formal verify bench

demo: .venv/has-core
	$(BIN)/dpstream demo

test: lint wheel
	$(BIN)/pytest -q -n 2

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/has-dev
	rm -rf dist
	$(BIN)/python -m pip wheel -q --no-deps -w dist .
	PYTHON=$(BIN)/python .ci/try-install dist/*.whl

formal: .venv/has-dev
	$(BIN)/python proofs_checks/formal/audit.py
	$(BIN)/pytest -q -n 2 -m formal tests/formal

verify: .venv/has-dev
	HYPOTHESIS_PROFILE=deep $(BIN)/pytest -q -n 2 -m "not formal"
	$(BIN)/dpstream-check prove --long
	PYTHON=$(BIN)/python .ci/try-lowest
	PYTHON=$(BIN)/python .ci/try-install "git+file://$(CURDIR)"

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.clustering $(if $(DATA),--data "$(DATA)") $(if $(EMBEDDINGS),--embeddings "$(EMBEDDINGS)")

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
