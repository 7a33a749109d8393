PYTHON ?= python3
VENV := .venv
READY := $(VENV)/.ready
CHECKED := build/boundscheck

export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
# A progress bar in a cell's output would differ from run to run.
QUIET := TQDM_DISABLE=1

.PHONY: notebooks test lint unit check-notebooks boundscheck refresh lab site check-site bench lock

notebooks: $(READY)  ## Execute every notebook, write html/, count the cells that agree
	$(QUIET) $(VENV)/bin/jupyter nbconvert --execute --to html --output-dir html notebooks/*.ipynb
	@$(VENV)/bin/python -m mono scorecard

test: lint unit check-notebooks  ## Everything CI checks

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/cython-lint mono_cy/*.pyx mono_cy/*.pxd
	$(VENV)/bin/mypy

unit: $(READY)  ## Unit tests, the pairing check and the docstring examples
	$(VENV)/bin/pytest tests README.md docs --doctest-glob='*.md'
	$(VENV)/bin/pytest --doctest-modules mono

check-notebooks: $(READY)
	$(QUIET) $(VENV)/bin/pytest --nbval --nbval-current-env notebooks/*.ipynb

# -S keeps the editable install from loading. A loop that cannot raise reports a bad
# index as an unraisable exception, so those fail too.
boundscheck: $(READY)  ## Run the tests on kernels that check each index; TESTS=... picks some
	$(VENV)/bin/pip install --quiet --no-deps --no-build-isolation --upgrade \
		--target $(CHECKED)/site -Cbuild-dir=$(CHECKED)/objects -Csetup-args=-Dboundscheck=true .
	PYTHONPATH=$(CHECKED)/site:$$(echo $(VENV)/lib/python*/site-packages) \
		$(VENV)/bin/python -S -P -m pytest -o pythonpath='$(CHECKED)/site .' \
		-W error::pytest.PytestUnraisableExceptionWarning \
		tests/kernels/boundscheck_probe.py $(or $(TESTS),tests/*/test_*.py)

refresh: $(READY)  ## Rebuild each .ipynb from its .py; NOTEBOOKS=... picks some
	$(QUIET) $(VENV)/bin/python scripts/refresh_notebooks.py $(NOTEBOOKS)

lab: $(READY)
	$(VENV)/bin/jupyter lab notebooks

site: $(READY)  ## Build the book in site/; a warning is an error
	$(VENV)/bin/python -m book.build site

check-site: site  ## Open each page in headless Chromium, offline
	$(VENV)/bin/python -m book.check site

bench: $(READY)  ## Run every benchmark and write docs/performance.md
	$(VENV)/bin/python -m benchmarks

lock: $(READY)  ## Pin the versions again after a change to pyproject.toml
	$(VENV)/bin/pip install --quiet uv
	$(VENV)/bin/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o requirements.txt

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mono needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement requirements.txt
	$(VENV)/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
