PYTHON ?= python3
BIN := .venv/bin
# The service compiles only what its first job needs, which is sooner done than all kernels here.
INSTALL := HATCH_BUILD_NO_HOOKS=true $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: serve test lint clients check-compose soak bench paper

# Options go in ARGS: make serve ARGS="--port 9000", make test ARGS=tests/faults
serve: .venv/installed
	@$(BIN)/bdca serve --end-with-parent $(ARGS)

# Bytecode and kernels are compiled first, so that the test processes do not each do it.
# Idle BLAS threads would spin, and take the CPUs from the other test processes.
test: .venv/installed-test
	$(BIN)/python -m compileall -q bdca client jobs service solver tabular worker
	$(BIN)/python -c "from bdca_solver.warming import warm_up; warm_up()"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Generates a TypeScript and a Python client from the OpenAPI schema, and tries them. Needs npm.
clients: .venv/installed-test
	$(BIN)/python -m tests.generated.check

# Builds the image and tries the compose file under faults. Needs Docker, and installs nothing here.
check-compose:
	@$(PYTHON) -m tests.server.check_compose

soak: .venv/installed-test
	$(BIN)/python -m tests.faults.soak $(ARGS)

# A variable that pins OpenBLAS to an older processor would slow the peers.
bench: .venv/installed-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks.clustering $(ARGS)

# make paper FILE=towns.csv; docs/paper.md says how to build that file.
paper: .venv/installed
	$(BIN)/python -m benchmarks.paper $(if $(FILE),"$(FILE)") $(ARGS)

# Debian's Python cannot put pip into a new environment unless python3-venv is installed.
$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'bdca needs Python 3.11 or later: make PYTHON=python3.11')"
	@$(PYTHON) -m venv .venv >/dev/null 2>&1 || { \
		$(PYTHON) -m venv --without-pip .venv && \
		$(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv"
	@$(INSTALL) -e .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, with the $* extra"
	@$(INSTALL) -e ".[$*]"
	@touch $@ .venv/installed
