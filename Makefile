PYTHON ?= python3
PROFILE ?= stored
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
MAINTAIN := $(BIN)/python -m tricycle_lib.maintain

# Options reach the shell as variables, so that their text is never run.
export JOB PROFILE ONLY OUT SCHEDULER TIME_SCALE

.PHONY: help reproduce test lint unit notebooks fresh oldest browser estimators refresh site lab bench accept data clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-10s %s\n", $$1, $$2}' Makefile

reproduce: .venv/.core ## Write every figure and table [PROFILE=fresh|paper] [TIME_SCALE=0.1] [ONLY=01] [OUT=dir] [SCHEDULER=tcp://...]
	$(BIN)/tricycle reproduce --profile "$$PROFILE" $${ONLY:+--only "$$ONLY"} $${OUT:+--out "$$OUT"} \
		$${SCHEDULER:+--scheduler "$$SCHEDULER"} $${TIME_SCALE:+--time-scale "$$TIME_SCALE"}

test: lint unit notebooks ## Run all checks: lint, unit and notebooks

lint: .venv/.test ## Run ruff, mypy and the import-direction check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

unit: .venv/.test ## Run pytest, with doctests
	$(BIN)/pytest -q -n 2

notebooks: .venv/.core ## Run every notebook into build/test; check the verdicts and the committed outputs
	rm -rf build/test
	$(MAINTAIN) notebooks check --out build/test
	$(BIN)/tricycle claims build/test/claims.json

fresh: .venv/.core ## Check that every notebook ends with nothing stored and no time for costly work
	rm -rf build/test-fresh
	$(BIN)/tricycle reproduce --profile fresh --time-scale 0 --out build/test-fresh

oldest: ## Run pytest with every dependency at the lower bound of pyproject.toml
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet uv hatchling pytest pytest-xdist 'merlin-sim>=0.2' 'openqasm3[parser]'
	build/oldest/bin/uv pip install --quiet --python build/oldest/bin/python --resolution lowest-direct \
		--upgrade --requirements pyproject.toml --extra cluster --extra gurobi --editable .
	build/oldest/bin/pytest -q -n 2

browser: .venv/.browser ## Test the front page, and the widgets in JupyterLab, with headless Chromium [CHROMIUM=path]
	$(BIN)/pytest -q tests/browser/test_*.py

# These large packages and their own pins stay out of .venv.
estimators: ## Test the adapters for Qualtran and the QDK against those packages
	$(PYTHON) -m venv build/estimators
	build/estimators/bin/pip install --quiet pytest --editable ".[qdk,qualtran]"
	build/estimators/bin/pytest -q tests/estimators/test_*.py

refresh: .venv/.core ## Reproduce, and put the new outputs into the notebooks [ONLY=01]
	$(MAINTAIN) notebooks refresh $${ONLY:+--only "$$ONLY"}

site: .venv/.site ## Build the manual, with the notebooks and figures, into build/site
	$(BIN)/python docs/site/build.py

# JupyterLab follows no link out of its root, and the notebooks link to docs/ and figures/.
lab: .venv/.lab ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

bench: .venv/.bench ## Measure speed beside peers, into data/benchmarks [ONLY=name]
	$(BIN)/python -m benchmarks $${ONLY:+"$$ONLY"}

accept: .venv/.core ## Accept the verdicts in figures/claims.json
	$(MAINTAIN) accept

data: .venv/.core ## Complete stored results in data/ JOB=counts|searches|schedules|designs|certificates [ONLY=name]
	$(MAINTAIN) "$${JOB:---help}" $${ONLY:+"$$ONLY"}

clean: ## Delete executed notebooks and compiled kernels, but no collected data
	rm -rf build/notebooks build/test build/test-fresh
	find tricycle_lib -name __pycache__ -prune -exec rm -rf {} +

.venv/.core: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with PYTHON=")'
	test -x $(BIN)/pip -o -x $(BIN)/pip.exe || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.test .venv/.browser .venv/.lab .venv/.bench .venv/.site: .venv/.%: .venv/.core
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
