PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
INTEROP := .venv-interop
BASILISK := .venv-basilisk
TRAINING := .venv-training
# Between them, these use every library that Airbed depends on.
LOWEST_TESTS := tests/test_libraries.py tests/airbed/test_cli.py tests/vision tests/drivers/camera \
	tests/bench/files/importers tests/bench/jobs/camera tests/bench/views/test_report.py \
	tests/bench/jobs/test_campaign.py::test_a_dask_cluster_gives_the_same_numbers \
	tests/bench/jobs/identify/test_identify.py::test_a_nozzle_that_never_fired_keeps_its_stated_thrust \
	tests/controllers/laws/test_mpc.py tests/bench/emulator/space/test_low_orbit.py \
	tests/rt_core/test_rotations.py tests/airbed/test_threads.py tests/bench/jobs/test_env.py \
	tests/firmware_interface/test_protocol.py tests/rt_core/test_log.py \
	tests/rt_core/test_log_schemas.py tests/rt_core/test_telemetry.py
# These need do-mpc, and a newer SciPy to write their input.
LOWEST_SKIPS := not do_mpc and not test_motive_with_euler_angles
USERS_EXTRAS = $(shell $(PYTHON) -c 'import tomllib; \
	extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	print(*(f"--extra={name}" for name in extras if name != "dev"))')

.PHONY: demo test sweep interop training basilisk mutants lowest lint docs

demo: .venv/.installed
	$(BIN)/airbed run

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto -m "not realtime and not sweep and not interop"
	$(BIN)/pytest -q -m "realtime and not sweep and not interop"

sweep: .venv/.installed-dev
	$(BIN)/pytest -q -n auto -m "sweep and not realtime and not interop"
	$(BIN)/pytest -q -m "sweep and realtime and not interop"

interop: .venv/.installed-dev $(INTEROP)/.installed
	$(BIN)/pytest -q -m interop tests/interop

training: $(TRAINING)/.installed
	$(TRAINING)/bin/pytest -q -m training tests/examples/test_policy.py

basilisk: $(BASILISK)/.installed

mutants: .venv/.installed-dev
	$(BIN)/python -m tests.mutation

lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -q -m "not realtime and not sweep and not interop" \
		-k "$(LOWEST_SKIPS)" $(LOWEST_TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/python -m bench.jobs.settings.pages docs/reference

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Airbed needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/.installed

# The oldest version of each library that pyproject.toml allows, with the newest test tools that fit.
# mat-io is left out, since it needs a newer NumPy than Airbed does.
$(LOWEST)/.installed: pyproject.toml Makefile
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	echo 'mat-io; python_version < "3"' > $(LOWEST)/without.txt
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct \
		--overrides $(LOWEST)/without.txt \
		$(USERS_EXTRAS) pyproject.toml --output-file $(LOWEST)/versions.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --requirements $(LOWEST)/versions.txt \
		--editable . control hypothesis jsonschema pytest
	@touch $@

$(TRAINING)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(TRAINING)
	$(TRAINING)/bin/pip install --quiet --editable . torch==2.13.0 stable-baselines3 hypothesis pytest
	@touch $@

# The rival in `airbed benchmark sim`.
$(BASILISK)/.installed:
	$(PYTHON) -m venv --clear $(BASILISK)
	$(BASILISK)/bin/pip install --quiet bsk==2.12.1
	@touch $@

# Real ROS 2, with the tests' own messages. It needs x86-64 Linux, a C++ compiler and Python's headers.
$(INTEROP)/.installed: tests/interop/requirements.txt tests/interop/build_messages.py \
		$(wildcard tests/interop/*/msg/*.msg) | $(BIN)/pip
	$(BIN)/python -m venv --clear --without-pip $(INTEROP)
	$(BIN)/pip install --quiet --target $(INTEROP)/installer uv
	$(INTEROP)/installer/bin/uv pip install --quiet --python $(INTEROP) --no-deps \
		--requirements tests/interop/requirements.txt
	$(INTEROP)/bin/python tests/interop/build_messages.py
	@touch $@
