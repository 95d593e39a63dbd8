PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.DEFAULT_GOAL := help
.PHONY: help setup run demo ui test pytest lint docs bench bench-search families

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9 %-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

setup: $(READY) ## Build .venv with the tested versions and compile the kernels; other targets do so if need be

# Half of pip's time goes on byte-compiling, on one core and with the packages' own tests, so that is done here.
# Some packages ship files for later Pythons, which do not compile.
$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev,mqtt,slurm]'
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/|/testing/_internal/' $(VENV)/lib src || true
	$(BIN)/python -m ftrv_pipeline.search.warm_up
	touch $@

run: $(READY) ## Run the example sweep; ARGS='graph=grid graph.size=3' adds settings
	$(BIN)/python -m ftrv_pipeline -m kappa=0,1 alpha=0,0.5 $(ARGS)

demo: $(READY) ## Drive three simulated VDA 5050 vehicles round the office; needs mosquitto, node and npm
	$(BIN)/python -m examples.drive_demo

ui: $(READY) ## Browse the runs in the MLflow UI
	$(BIN)/ftrv ui $(ARGS)

lint: $(READY) ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY) ## Build the manual as a site in build/manual; a broken link fails it
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "To read it with its search: python3 -m http.server --bind 127.0.0.1 --directory build/manual"

test: lint docs pytest ## Run all checks and tests; ARGS=tests/markov narrows the tests

pytest: $(READY) ## Run the tests alone
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -rsfE $(ARGS)

bench: $(READY) ## Run benchmarks and write their tables in the docs; PARTS='maps threads' names suites, ARGS=--help lists them
	$(BIN)/python -m benchmarks $(or $(PARTS),steps module miss) $(ARGS)

bench-search: $(READY) ## The same, by default with the search's values on the paper's rows
	$(BIN)/python -m benchmarks $(or $(PARTS),rows) $(ARGS)

families: $(READY) ## Compare the optimisers on 18 random graphs, with a paired test; about five minutes
	$(BIN)/python -m ftrv_pipeline experiment=families resume=true hydra.sweep.dir=outputs/families $(ARGS)
	$(BIN)/ftrv table outputs/families --by optimiser --against paper

# The paper's results; see docs/results.md. Jobs that the store already holds are not run again.
OPTIMISER ?= search
SEEDS ?= $(if $(filter paper,$(OPTIMISER)),$(PAPER_SEEDS),0)
PAPER_SEEDS := 0,1,2,3,4
REPRODUCE = $(BIN)/python -m ftrv_pipeline experiment=$@ optimiser=$(OPTIMISER) seed=$(SEEDS) resume=true \
	hydra.sweep.dir=outputs/paper/$@-$(OPTIMISER) $(ARGS)
.PHONY: table1 table2 table3 table4 tables figure1 results

table1: $(READY) ## Rebuild the paper's Table 1 in outputs/paper; likewise table2, table3 and table4
	$(REPRODUCE)

table2 table3 table4: $(READY)
	$(REPRODUCE)

tables: $(READY) ## Rebuild all four tables; OPTIMISER=paper and SEEDS=1,2,3 choose how
	$(REPRODUCE)

figure1: $(READY) ## Find and draw the five strategies of the paper's Figure 1
	$(REPRODUCE)

results: $(READY) ## Rebuild the tables with both optimisers, and put them into docs/results.md
	$(MAKE) tables OPTIMISER=search
	$(MAKE) tables OPTIMISER=paper
	$(BIN)/python -m benchmarks tables --reuse
