PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-bench

.PHONY: demo test lint example docs test-install test-oldest test-njit test-windows test-arm bench bench-accuracy bench-memory peers clean

demo: $(VENV)/base
	$(BIN)/sigcli extract sample_data/vowels_train.csv --depth 3 -o features.parquet

test: $(VENV)/dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

example: $(VENV)/dev
	PATH="$(abspath $(BIN)):$$PATH" examples/train.sh
	PATH="$(abspath $(BIN)):$$PATH" examples/vitals/run.sh

docs: $(VENV)/dev
	$(BIN)/python docs/generate.py

# Installs a wheel, then the last commit by its git URL, and runs each outside the checkout.
test-install:
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; cd "$$away"; \
	$(PYTHON) -m venv env; env/bin/pip -q wheel --no-deps "$(CURDIR)"; \
	for package in sigcli-*.whl "git+file://$(CURDIR)"; do \
		env/bin/pip -q install "$$package"; \
		env/bin/sigcli extract "$(CURDIR)/sample_data/vowels_train.csv" -o features.parquet; \
		env/bin/pip -q uninstall -y sigcli; \
	done

test-njit: $(VENV)/dev
	SIGCLI_NJIT=1 $(BIN)/pytest -q -n auto tests/kernels/test_kernels.py

# Under Wine and under qemu, on Debian 12. They must give the features that this machine gives.
test-windows test-arm: test-%: $(VENV)/base .venv-%/python
	$(BIN)/sigcli extract sample_data/vowels_train.csv --depth 3 -q -o .venv-$*/host.parquet
	HOST_FEATURES=.venv-$*/host.parquet .venv-$*/python -m pytest -q -p no:cacheprovider \
		tests/platforms/test_portable.py tests/kernels/test_kernels.py

# The tests, with each dependency at the lower bound that pyproject.toml states.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	grep -oE '[a-z-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > .venv-oldest/pins
	.venv-oldest/bin/pip -q install -c .venv-oldest/pins -e '.[dev]'
	.venv-oldest/bin/pytest -q -n auto

bench: peers
	for script in conventions kernel pooled everyday jobs wide scaling; do \
		$(PEERS)/bin/python benchmarks/$$script.py || exit; \
	done

# SETS names folders of labelled series: see benchmarks/accuracy.py.
bench-accuracy: peers
	$(PEERS)/bin/python benchmarks/accuracy.py $(SETS)

peers: $(PEERS)/peers
	$(PEERS)/bin/pip -q install '.[tune]'

bench-memory: $(VENV)/base
	$(BIN)/python benchmarks/memory.py
	$(BIN)/python benchmarks/cutoffs.py

clean:
	rm -rf .venv .venv-* features.parquet

$(VENV)/base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip -q install -e .
	touch $@

$(VENV)/dev: $(VENV)/base
	$(BIN)/pip -q install -e '.[dev]'
	touch $@

.venv-windows/python .venv-arm/python: .venv-%/python: pyproject.toml | $(VENV)/base
	rm -rf .venv-$*
	$(BIN)/python tests/platforms/emulate.py $* .venv-$*

# iisignature builds against the installed NumPy, and pySigLib would pick the newest, largest torch.
$(PEERS)/peers:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip -q install numpy setuptools wheel torch==2.13.0
	$(PEERS)/bin/pip -q install --no-build-isolation iisignature
	$(PEERS)/bin/pip -q install 'pysiglib==4.1.*' polars aeon tsfresh esig roughpy
	# The first release, under a name of its own.
	git archive e784e57 sigcli | tar -x -C $(PEERS)
	sed -i.bak 's/sigcli/sigcli_0_1/g' $$(find $(PEERS)/sigcli -name '*.py')
	mv $(PEERS)/sigcli $$(echo $(PEERS)/lib/python*/site-packages)/sigcli_0_1
	$(PEERS)/bin/python -m compileall -q $(PEERS)/lib/python*/site-packages/sigcli_0_1
	touch $@
