PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint install system

demo: install
	$(BIN)/saygo demo

test: .venv/dev.done system
	$(BIN)/pytest -q

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/trainer.done

# The tests use real PortAudio on a PulseAudio null sink, a real broker, and the guard in an emulator.
system:
	sh tools/system-packages.sh libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils \
		mosquitto gcc libc6-dev gcc-avr avr-libc libsimavr-dev libelf-dev

.venv/trainer.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[trainer]"
	touch $@

.venv/dev.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[trainer,dev]"
	touch $@ .venv/trainer.done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Saygo needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tools/system-packages.sh python3-venv
	$(PYTHON) -m venv .venv
