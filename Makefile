PYTHON ?= python3
BIN := .venv/bin
TRAINER_TESTS := tests/trainer tests/studio tests/research
# Groups that take over a core when another group ends, so that none runs on alone.
LATER_TESTS := end_to_end tools
ONE_THREAD_PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 nice -n 15 $(BIN)/pytest -q -m "not live"
SLOW_TESTS := end_to_end research service studio tools/test_model_build.py firmware_bridge/test_guard.py \
	$(patsubst %,device/test_%.py,asking delivery features halting jit model_file pilot spelling) \
	$(patsubst %,trainer/test_%.py,adapt card care confirmed evaluation learning recording screening training voice)
BIOME := npx --yes @biomejs/biome@2.6.11
# pip takes minutes over the developers' extras. uv reads none of its settings, so local wheels are passed on.
UV_INSTALL := UV_SYSTEM_CERTS=1 $(BIN)/uv pip install --python $(BIN)/python $(PIP_FIND_LINKS:%=--find-links %)
# uv compiles no bytecode, so each of the tests' many processes would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo format test test-live test-rest test-trainer $(LATER_TESTS:%=test-%) test-wheel lint install quick scorers system

demo: install
	$(BIN)/saygo demo

# Tests that run in real time go side by side with the rest, which yield the CPU to them.
test: .venv/keyboard.done
	$(BIN)/saygo-device warm-up
	@: >.venv/skipped
	SAYGO_SKIPPED=$(CURDIR)/.venv/skipped $(MAKE) --jobs=3 --keep-going --no-print-directory \
		test-live test-rest test-trainer $(LATER_TESTS:%=test-%) test-wheel
	@[ ! -s .venv/skipped ] || { echo "Skipped:" && sort .venv/skipped | uniq -c; }

# For everyday use: about two minutes, once the kernels are compiled.
quick: .venv/dev.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -m "not live" $(SLOW_TESTS:%=--ignore=tests/%)

test-live:
	$(BIN)/pytest -q -m live

test-rest:
	$(ONE_THREAD_PYTEST) $(TRAINER_TESTS:%=--ignore=%) $(LATER_TESTS:%=--ignore=tests/%)

$(LATER_TESTS:%=test-%): test-%:
	$(ONE_THREAD_PYTEST) tests/$*

test-trainer:
	$(ONE_THREAD_PYTEST) $(TRAINER_TESTS)

test-wheel:
	OPENBLAS_NUM_THREADS=1 nice -n 15 sh tools/checks/check-install.sh

lint: .venv/dev.done
	$(BIOME) ci --error-on-warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 device firmware_bridge saygo trainer

format: .venv/dev.done
	$(BIN)/ruff format .
	$(BIOME) check --write

install: .venv/trainer.done

# What the measuring scripts in tools/ need.
scorers: .venv/dev.done system
	$(BIN)/pip install --quiet --editable ".[scorers]"

# The tests use real PortAudio on a PulseAudio null sink, a real broker and sshd, Chromium on a virtual screen,
# and the guard in an emulator. npm fetches the JavaScript linter. An SSH server opens a port, so it needs SSHD=1.
system:
	sh tools/system-packages.sh --if-root libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils \
		mosquitto gcc g++ libc6-dev python3-dev gcc-avr avr-libc libsimavr-dev libelf-dev openssh-client \
		chromium sox v4l-utils xvfb $(if $(SSHD),openssh-server) $(if $(shell command -v npx),,npm)

.venv/trainer.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[trainer]"
	touch $@

.venv/dev.done: pyproject.toml | $(BIN)/uv
	$(UV_INSTALL) --quiet --editable ".[trainer,cluster,research,wyoming,dev]"
	touch $@ .venv/trainer.done

# On Linux this extra is compiled, so it comes after the system's packages, and the tests go on without it.
.venv/keyboard.done: .venv/dev.done | system
	@$(UV_INSTALL) --editable ".[keyboard]" >.venv/keyboard.log 2>&1 && touch $@ || \
		echo "The keyboard extra was not installed, so its tests will skip. See .venv/keyboard.log."

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Saygo needs Python 3.11 to 3.14. Try: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tools/system-packages.sh python3-venv
	$(PYTHON) -m venv .venv
