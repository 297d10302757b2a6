PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test lint learned

train: .venv/.train
	$(BIN)/python train.py $(ARGS)

test: .venv/.dev
	$(BIN)/pytest $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Rebuilds the shipped policy.
learned: .venv/.train
	rm -rf build/learned
	$(BIN)/python train.py --algo hindsight --mixture --out build/learned
	cp build/learned/policy.json build/learned/policy.npz baselines/learned/

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train .venv/.dev: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e ".[$*]"
	touch $@
