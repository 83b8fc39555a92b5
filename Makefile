PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BENCH := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks

.PHONY: demo test lint bench bench-release bench-closed-loop

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/hump-advisor demo $(ARGS)

# One worker more than a small machine has cores: several tests wait for real time.
test: $(READY)
	$(BIN)/python -m pytest -n 3 --dist loadfile $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each prints its figures beside their targets. Run them on a quiet machine.
BENCHMARKS ?= predictor step caps studies replay records latency startup

bench: $(READY)
	for name in $(BENCHMARKS); do $(BENCH).$$name $(ARGS) || exit; echo; done

bench-release: $(READY)
	$(BENCH).beside_release $(ARGS)

bench-closed-loop: $(READY)
	$(BENCH).closed_loop $(ARGS)
