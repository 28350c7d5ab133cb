# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
# Further requirements, such as PINS='"numpy<2"', and further arguments of the command.
PINS ?=
ARGS ?=

# The tests start many processes, which would each compile every library anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: validate reproduce compile test test-slow test-libraries test-kernels test-double
.PHONY: check-netsquid trust lint benchmark parameters pages tutorial screenshot docs site

validate reproduce: $(VENV)/installed
	$(VENV)/bin/qmux $@ $(ARGS)

# The tests already use every core, and BLAS threads that wait for one only burn time.
test test-slow test-libraries trust: export OMP_NUM_THREADS = 1
test test-slow test-libraries trust: export OPENBLAS_NUM_THREADS = 1

compile: $(VENV)/installed-test
	$(VENV)/bin/python -m tests.support.precompile

QUICK = -m "not slow and not long"
PYTEST = $(VENV)/bin/pytest -q -n auto --maxprocesses 8 --dist worksteal
test: $(VENV)/installed-browser compile
	$(PYTEST) $(QUICK) $(ARGS)

test-slow: compile
	$(PYTEST) -m slow $(ARGS)

# The tests whose outcome can depend on a library's version, which CI repeats on the oldest ones.
# The packages stand for the examples in their docstrings, which call every public name.
LIBRARY_TESTS = qmux markov netsim experiments tests/test_kernels.py \
	$(patsubst %,tests/qmux/test_%.py,compiled finite_key first_answer numbers states) \
	$(patsubst %,tests/markov/test_%.py,exact line symbols) \
	$(patsubst %,tests/netsim/test_%.py,isolation measured qkd released) \
	$(patsubst %,tests/experiments/test_%.py,asynchronous cli dask display machine lock store \
		log_files route_files study_files ways_in workbooks maps notebook plots plots_with_pyplot)
test-libraries: compile
	$(PYTEST) $(QUICK) $(LIBRARY_TESTS) $(ARGS)

# All compiled code as plain Python and with a check on every index, and one loop without Numba's
# private options, in a cache of its own. Code that is not optimized compiles sooner.
KERNEL_TESTS = $(VENV)/bin/python -m pytest -q tests/test_kernels.py $(ARGS)
test-kernels: export NUMBA_OPT = 0
test-kernels: $(VENV)/installed-test
	NUMBA_DISABLE_JIT=1 $(KERNEL_TESTS)
	NUMBA_BOUNDSCHECK=1 $(KERNEL_TESTS)
	NUMBA_CACHE_DIR=build/public-numba $(KERNEL_TESTS) -p tests.support.public_numba -k "epl or analysis"

# NetSquid's test double, beside the libraries of a recorded run of NetSquid 1.1.8. These tests are
# so short that plain Python is done sooner than the compiler.
DOUBLE_VENV ?= .venv-double
test-double: $(DOUBLE_VENV)/installed-double
	NUMBA_DISABLE_JIT=1 $(DOUBLE_VENV)/bin/pytest -q $(QUICK) tests/netsim/test_netsquid*.py $(ARGS)

$(DOUBLE_VENV)/installed-double: pyproject.toml
	$(PYTHON) -m venv $(DOUBLE_VENV)
	$(DOUBLE_VENV)/bin/pip install --quiet --no-compile --editable . pytest hypothesis \
		numpy==1.26.4 scipy==1.17.1 pandas==3.0.6
	touch $@

# It uses the active environment, as NetSquid comes from the package index of the user's account.
check-netsquid:
	qmux doctor --engine netsquid
	qmux validate --engine netsquid --runs 10 --links 100

lint: $(VENV)/installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

benchmark: $(VENV)/installed-dev
	$(VENV)/bin/python -m benchmarks $(ARGS)

# A seed, and which of its random problems to solve. It fails if `design` misses a floor on one.
TRUST ?= 31 0 2 8
trust: compile
	$(VENV)/bin/python -m benchmarks.trust $(TRUST)

parameters: $(VENV)/installed
	$(VENV)/bin/python docs/parameters.py

# Writes what the examples of the README and the manual produce into their pages.
pages docs site: export PATH := $(abspath $(VENV))/bin:$(PATH)
pages: $(VENV)/installed-docs
	$(VENV)/bin/python docs/run_pages.py $(ARGS)

tutorial: $(VENV)/installed-docs
	$(VENV)/bin/python docs/run_tutorial.py

screenshot: $(VENV)/installed-browser
	$(VENV)/bin/python -m docs.screenshot

# The site is build/docs/index.html. Building it runs the gallery, which some pages quote.
docs: $(VENV)/installed-docs
	$(VENV)/bin/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs
	$(VENV)/bin/python docs/run_pages.py --check --gallery docs/gallery
	$(VENV)/bin/python docs/run_tutorial.py --check

# The site alone. It runs only the gallery's scripts that were edited, so it misses changes to qmux.
site: $(VENV)/installed-docs
	$(VENV)/bin/sphinx-build --fail-on-warning --quiet docs build/docs \
		-D sphinx_gallery_conf.run_stale_examples=0

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable . $(PINS)
	touch $@

# One for each extra of pyproject.toml. A name such as installed-dev+docs installs several at once.
COMMA = ,
$(VENV)/installed-%: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --no-compile --editable ".[$(subst +,$(COMMA),$*)]" $(PINS)
	touch $@ $(addprefix $(VENV)/installed-,$(subst +, ,$*))
