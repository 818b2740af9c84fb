# `make demo` and `make test` are all the set-up that a fresh machine needs.
PYTHON ?= python3
BIN := .venv/bin
# The widgets' tests need a screen. On Linux they get a virtual one.
SCREEN := $(if $(filter Linux,$(shell uname -s)),xvfb-run -a -s "-screen 0 1440x900x24")

.PHONY: demo test check pictures

demo: .venv/gui.installed
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then sh tools/system-packages.sh || true; fi
	$(BIN)/celltrack demo

test: check
	$(SCREEN) $(BIN)/pytest -n 2 --dist loadfile --cov=napari_celltrack --cov-report=term:skip-covered

check: .venv/test.installed
	sh tools/system-packages.sh --with-xvfb
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/npe2 validate napari-celltrack --imports
	$(BIN)/python tools/references.py --check

pictures: .venv/test.installed
	$(SCREEN) $(BIN)/python tools/pictures.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
