PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder
# An editable install compiles nothing, and Python may not be allowed to keep what it compiles on each start.
COMPILE = $(BIN)/python -m compileall -q cli flows schemas transforms warehouse

.PHONY: demo test quick lint surface docs notebooks

demo: $(VENV)/.installed
	@$(BIN)/valuary demo

test: $(VENV)/.installed-dev
	$(PYTEST)

quick: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

surface: $(VENV)/.installed-dev
	$(BIN)/python tests/surface.py
	$(BIN)/python tests/reference_pages.py

docs: $(VENV)/.installed-docs
	$(BIN)/python docs/_site/notebooks.py
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/docs/.doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

notebooks: $(VENV)/.installed-docs
	$(BIN)/python docs/_site/notebooks.py --write

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing Valuary into $(VENV); this takes a minute or two, once."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@$(COMPILE)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@$(COMPILE)
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[docs]'
	@touch $@ $(VENV)/.installed
