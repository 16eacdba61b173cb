PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed-plain
	$(BIN)/othereyes demo $(ARGS)

test: .venv/installed-all
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-all
	$(BIN)/othereyes bench $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "othereyes needs Python 3.11 or later. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed-plain: pyproject.toml | $(BIN)/pip
	@echo "Installing othereyes into .venv ..."
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-all: pyproject.toml | $(BIN)/pip
	@echo "Installing othereyes and its test tools into .venv ..."
	$(BIN)/pip install --quiet --editable '.[host,test,lint]'
	$(BIN)/pip install --quiet --no-deps picamera2
	@touch $@ .venv/installed-plain
