# The first Python on this machine that the tested versions support.
PYTHON ?= $(firstword $(shell for name in python3.11 python3.12 python3.13 python3; do command -v $$name; done))
# PyPI's torch for Linux brings gigabytes of CUDA. Set this to PyTorch's CPU index to do without.
TORCH_INDEX ?=
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup
DEMO := runs/demo

.PHONY: install browser lint check test docs demo bench agents
install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX)) torch
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

# For the tests of the reports. Where it cannot be had, they are skipped.
browser:
	@command -v chromedriver >/dev/null || ! command -v apt-get >/dev/null || [ "$$(id -u)" != 0 ] || \
		(apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
		chromium chromium-driver >/dev/null) || echo "Chromium could not be installed"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The quick loop: everything but the tests marked slow.
check: lint
	$(PYTEST) -m "not slow"

test: lint docs browser
	$(PYTEST)

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

demo: install
	$(BIN)/terminal-gym train TerminalGym/QuayCrane-v1 --minutes 1 --out $(DEMO) --overwrite
	$(BIN)/terminal-gym evaluate TerminalGym/QuayCrane-v1 --solvers rule,ga,$(DEMO) --equal-time 0.08
	$(BIN)/terminal-gym generate TerminalGym/QuayCrane-v1 -o $(DEMO)/vessel.json
	$(BIN)/terminal-gym solve $(DEMO)/vessel.json --solver $(DEMO) --set beam=64 -o $(DEMO)/vessel.result.json
	$(BIN)/terminal-gym plot $(DEMO)/vessel.json $(DEMO)/vessel.result.json -o $(DEMO)/schedule.png

.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r $<
	touch $@

bench: install .venv-peers/.installed
	$(BIN)/python benchmarks/speed.py

agents: install
	$(BIN)/python agents/ship.py
