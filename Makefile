PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint docs benchmarks

demo: $(VENV)/.demo
	$(VENV)/bin/optik demo

test: $(VENV)/.test
	$(VENV)/bin/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --strict optik backends formulations
	$(VENV)/bin/lint-imports --no-cache

# Ruff must be on the path, where mkdocstrings looks for it to lay out signatures.
docs: $(VENV)/.docs
	PATH="$(abspath $(VENV))/bin:$$PATH" mkdocs build --strict

benchmarks: $(VENV)/.benchmarks
	$(VENV)/bin/python -m benchmarks $(SUITES)

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

# Each stamp stands for the extra of its name; the demo needs only Ipopt.
$(addprefix $(VENV)/.,demo test dev docs benchmarks): $(VENV)/.%: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --no-compile --editable '.[$(subst demo,ipopt,$*)]'
	touch $@
