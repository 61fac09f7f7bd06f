PYTHON ?= python3
BIN := .venv/bin
PLATFORMS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/islands-platforms
MINUTES ?= 15
DATA ?= benchmark-data

.PHONY: install demo test test-servers test-launch test-slurm test-ui test-windows test-arm check benchmarks

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@# On every core, unlike pip's own pass, and without the libraries' tests. A file that fails is no matter.
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib islands migration operators || true
	touch $@

demo: install
	$(BIN)/islands fit experiments/data/etsc_train.csv --target efficiency --test experiments/data/etsc_test.csv

test: install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal

# The slow ones: a Ray cluster, faults on Ray, and MLflow's servers.
test-servers: install
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m servers

# As root, with sshd, rsync and iproute2.
test-launch: install
	$(BIN)/pytest --quiet --capture no -m launch

# As root, with slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: install
	$(BIN)/pytest --quiet --capture no -rs -m slurm

# With Chromium.
test-ui: install
	$(BIN)/pytest --quiet -m browser

# On x86-64 Debian with micromamba: Windows' Python under Wine (needs wine and wine64), and aarch64 Linux under qemu.
# TESTS names files or options for pytest.
test-windows test-arm: test-%: install
	tests/platforms/set_up.sh $* '$(PLATFORMS)/$*'
	$(BIN)/python -m tests.platforms.round_trip '$(PLATFORMS)/$*/python'
	PYTHONPATH='$(CURDIR)' '$(PLATFORMS)/$*/python' -m pytest -p tests.platforms.time_limit --minutes $(MINUTES) $(TESTS)

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# About four hours on two slow cores. ONLY names some of them, and docs/benchmarks.md describes DATA.
benchmarks: install
	$(BIN)/python -m pip install --quiet --editable '.[benchmarks]'
	$(BIN)/python -m experiments.benchmarks.everything --data '$(DATA)' $(ONLY)
