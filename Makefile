PYTHON ?= python3
BIN := .venv/bin
PYTEST = $(BIN)/pytest --numprocesses=auto --maxprocesses=8 --dist=worksteal

.PHONY: train serve test test-slow lint docs learned learned-menu learned-spend

train: .venv/.train
	$(BIN)/python train.py $(ARGS)

serve: .venv/.plain
	$(BIN)/bahncard serve $(ARGS)

test: .venv/.dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.dev
	$(PYTEST) -m slow $(ARGS)

docs: .venv/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/site

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# These rebuild the shipped models. The last two fetch the public sets.
learned: .venv/.train
	rm -rf build/$@
	$(BIN)/python train.py --algo hindsight --mixture --out build/$@
	cp build/$@/policy.* baselines/agents/learned/weights/one_card/

learned-menu: .venv/.train .venv/.data
	rm -rf build/$@
	$(BIN)/python train.py --algo hindsight --mixture --env BahncardMenu-v0 --out build/$@ $(ARGS)
	cp build/$@/policy.* build/$@/encoder.* build/$@/training_streams.json baselines/agents/learned/weights/menu/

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
