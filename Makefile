# make run           solve a sample model; MODEL=path picks another, and OPTIONS='--tol 1e-9' passes flags
# make test          run the tests
# make test-checked  run the kernels' tests on a build that checks every index; it needs GCC on Linux
# make lint          run ruff, mypy and import-linter, and compare the stubs with the compiled modules
# make docs          build the manual as a site, in build/manual/site; a broken link is an error
# make wheel         build dist/: the source archive, and from it a wheel for this system and this Python
# make clean         remove the environment and all that was built
#
# Each builds the virtual environment .venv first, and compiles again what has changed.

MODEL ?= sample_models/portfolio.qps
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)

PIP = .venv/bin/python -m pip install --quiet --disable-pip-version-check
CYTHON_FILES := $(sort $(shell find io_formats solver -name '*.pyx' -o -name '*.pxd'))
STUBBED = $(subst /,.,$(basename $(shell find io_formats solver -name '*.pyi')))
SUITESPARSE = $(patsubst %/cholmod.h,%,$(firstword $(wildcard $(addsuffix /include/suitesparse/cholmod.h, \
	/usr /usr/local /opt/homebrew $(CONDA_PREFIX)))))
CHECKED_COPY = .build docs io_formats pasa pasa_cli sample_models solver tests pyproject.toml README.md
KERNEL_TESTS = $(addprefix tests/solver/,analysis autodiff certificates linalg presolve qp verify methods/sleqp \
	methods/test_random_models.py)

# The requirements of the build ("build") or of extras, from pyproject.toml, installed by pip.
install = .venv/bin/python -c 'import re, sys, tomllib; \
	file = tomllib.load(open("pyproject.toml", "rb")); \
	lists = {"build": file["build-system"]["requires"], **file["project"]["optional-dependencies"]}; \
	print(*(line for name in sys.argv[1:] for line in lists[name] if not re.match(r"pasa\b", line)), sep="\n")' \
	$(1) > $@.txt && $(2) $(PIP) -r $@.txt

.PHONY: run test test-checked lint docs wheel clean always
.DELETE_ON_ERROR:

run: .venv/pasa.stamp .venv/cholmod.stamp
	.venv/bin/pasa solve "$(MODEL)" $(OPTIONS)

test: .venv/pasa.stamp .venv/cholmod.stamp .venv/test.stamp
	.venv/bin/python -m pytest -n auto --maxprocesses 4

# The build is made in a copy of the tree. The sanitizer reports on the standard error, which must stay open.
test-checked: .venv/cholmod.stamp .venv/test.stamp
	@mkdir -p build/checked && cd build/checked && rm -rf $(CHECKED_COPY)
	@tar -c --exclude '*.so' --exclude __pycache__ $(CHECKED_COPY) | tar -x -C build/checked
	@echo "Compiling pasa with checks" >&2
	@cd build/checked && PASA_CHECKED=1 PYTHONPATH=.build ../../.venv/bin/python \
		-c 'import backend; backend.build_editable(".")' > build.log 2>&1 || { cat build.log; exit 1; }
	cd build/checked && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
		../../.venv/bin/python -m pytest -n auto --maxprocesses 4 --capture=sys $(KERNEL_TESTS)

lint: .venv/pasa.stamp .venv/lint.stamp
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	@.venv/bin/stubtest --concise --ignore-missing-stub --ignore-disjoint-bases \
		--mypy-config-file pyproject.toml $(STUBBED)
	.venv/bin/lint-imports --no-cache

# Zensical wants its configuration above the pages, and writes beside it, so it works on a copy.
docs: .venv/docs.stamp
	@rm -rf build/manual && mkdir -p build/manual && cp -R docs build/manual
	@mv build/manual/docs/zensical.toml build/manual
	.venv/bin/zensical build --strict --config-file build/manual/zensical.toml
	@echo "To read it: .venv/bin/python -m http.server --bind localhost --directory build/manual/site" >&2

# auditwheel checks which C library the wheel needs, and gives it the manylinux tag for that.
wheel: .venv/wheel.stamp
	@rm -rf build/wheel && mkdir -p build/wheel dist
	@echo "Compiling the wheel; it takes about two minutes" >&2
	@.venv/bin/python -m build --outdir build/wheel > build/wheel/log 2>&1 || { cat build/wheel/log; exit 1; }
	@cp build/wheel/*.tar.gz dist
ifeq ($(shell uname),Linux)
	@PATH="$(CURDIR)/.venv/bin:$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl \
		> build/wheel/log 2>&1 || { cat build/wheel/log; exit 1; }
else
	@cp build/wheel/*.whl dist
endif
	@ls dist/*

clean:
	rm -rf .venv build dist *.egg-info
	find io_formats solver -name '*.so' -delete

.venv/build.stamp: pyproject.toml
	@test -n "$(PYTHON)" || { echo "pasa needs Python 3.11 or later; name one with PYTHON=" >&2; exit 1; }
	@test -x .venv/bin/pip || { echo "Making .venv" >&2; $(PYTHON) -m venv .venv; }
	@$(call install,build)
	@touch $@

# A file that is moved keeps its date, so the list of names is watched too.
.venv/sources.txt: .venv/build.stamp always
	@echo $(CYTHON_FILES) | cmp -s - $@ || echo $(CYTHON_FILES) > $@

# Without isolation the build's tools keep their dates, so only what has changed is compiled.
.venv/pasa.stamp: .venv/build.stamp .venv/sources.txt .build/backend.py .build/dispatch.c $(CYTHON_FILES)
	@echo "Compiling pasa; the first time takes about a minute" >&2
	@$(PIP) --no-build-isolation --editable .
	@.venv/bin/python -m compileall -q io_formats pasa pasa_cli solver
	@touch $@

.venv/cholmod.stamp: .venv/build.stamp $(addsuffix /cholmod.h,$(SUITESPARSE))
ifneq ($(SUITESPARSE),)
	@$(call install,cholmod,SUITESPARSE_INCLUDE_DIR=$(SUITESPARSE) SUITESPARSE_LIBRARY_DIR=$(SUITESPARSE)/../../lib) \
		|| echo "scikit-sparse could not be built; going on with the built-in factorization" >&2
endif
	@touch $@

.venv/test.stamp: .venv/build.stamp
	@echo "Installing what the tests need" >&2
	@$(call install,test plot cluster bench)
	@touch $@

.venv/wheel.stamp: .venv/build.stamp
	@$(call install,wheel)
	@touch $@

.venv/lint.stamp: .venv/test.stamp
	@$(call install,lint)
	@touch $@

.venv/docs.stamp: .venv/build.stamp
	@$(call install,docs)
	@touch $@

.NOTPARALLEL:
