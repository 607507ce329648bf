# Every target sets up what it needs in .venv, at the versions pinned in requirements.txt.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
BIN := $(VENV)/bin

.PHONY: demo test test-fast book course notebooks lab lint

demo: $(VENV)/.library  ## reconstruct Monticchio and write a report
	$(BIN)/zanicc-lite demo

test: $(VENV)/.tools  ## the package, every chapter, and the built book in Chromium
	$(BIN)/pytest -n $(JOBS) --dist loadfile --nbval --nbval-current-env notebooks tests

test-fast: $(VENV)/.tools  ## the package alone, without the slow tests
	$(BIN)/pytest -n $(JOBS) --dist loadfile -m "not slow" --ignore tests/book --ignore tests/course tests

book: $(VENV)/.tools  ## render the committed outputs to _build/html
	$(BIN)/jupyter-book build --all --warningiserror --keep-going .

course: $(VENV)/.tools  ## write folders for students and lecturers to _build/course
	$(BIN)/python book/tools/course.py

notebooks: $(VENV)/.tools  ## execute every chapter and rewrite its notebook
	$(BIN)/python book/tools/execute.py

lab: $(VENV)/.tools  ## open the chapters in JupyterLab
	$(BIN)/pip install --quiet --constraint requirements.txt jupyterlab
	$(BIN)/jupyter-trust notebooks/*.ipynb
	$(BIN)/jupyter-lab notebooks

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.library: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	touch $@

$(VENV)/.tools: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --requirement requirements.txt --editable .
	touch $@ $(VENV)/.library
