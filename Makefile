PYTHON ?= python3
NETWORK ?= dial
BIN := .venv/bin
LOWEST := build/lowest
PYTEST = $(BIN)/pytest --numprocesses=auto --maxprocesses=8 --dist=worksteal
# Every form of the environments, each way to train and to store, the file formats, downloads and the page.
# Scoring every agent is left out, as it would compile all their kernels again.
SHORT_TEST = tests/envs/test_training_form.py tests/test_release.py tests/advisor/files/test_formats.py \
	tests/datasets/test_datasets.py::test_a_set_is_derived_numbered_and_cached \
	tests/training/test_training.py::test_the_exported_policy_acts_as_the_sb3_model \
	tests/advisor/page/test_steps.py::test_the_example_is_the_readmes

.PHONY: train serve test test-slow test-sources test-lowest lint docs leaderboard learned learned-menu learned-spend

train: .venv/.train
	$(BIN)/python train.py $(ARGS)

serve: .venv/.plain
	$(BIN)/bahncard serve $(ARGS)

test: .venv/.dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.dev
	$(PYTEST) -m "slow and not sources" $(ARGS)

test-sources: .venv/.dev
	$(BIN)/pytest -m sources $(ARGS)

test-lowest: $(LOWEST)/.dev
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/pytest $(SHORT_TEST) -k "not test_scoring_in_it"

docs: .venv/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/site

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

leaderboard: .venv/.plain
	$(BIN)/bahncard leaderboard entries --page docs/leaderboard.md --overwrite

# These rebuild the shipped models. The last two fetch the public sets.
learned: .venv/.train
	rm -rf build/$@
	$(BIN)/python train.py --algo hindsight --mixture --out build/$@
	cp build/$@/policy.* baselines/agents/learned/weights/one_card/

learned-menu: .venv/.train .venv/.data
	rm -rf build/$@
	$(BIN)/python train.py --algo hindsight --mixture --env BahncardMenu-v0 --out build/$@ $(ARGS)
	cp build/$@/policy.* build/$@/encoder.* build/$@/training_streams.json baselines/agents/learned/weights/$(NETWORK)/

learned-spend: .venv/.train .venv/.data
	rm -rf build/$@
	$(BIN)/python train.py --algo spend --out build/$@ $(ARGS)
	cp build/$@/spend.* build/$@/training_streams.json bahncard_gym/forecasts/weights/

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train .venv/.data .venv/.docs .venv/.dev: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e ".[$*]"
	touch $@

.venv/.plain: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e .
	touch $@

# Each lower bound becomes a pin, except PyTorch's.
$(LOWEST)/.dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/; /^torch/d' > $(LOWEST)/pins.txt
	grep ^torch constraints.txt >> $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install -c $(LOWEST)/pins.txt -e ".[dev]"
	touch $@
