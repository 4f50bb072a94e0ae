# demo, test and bench each install what they need first. `make setup` does only that.

CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/alcedo
export CARGO_TARGET_DIR ?= $(CACHE)/target
export PATH := $(CACHE)/venv/bin:$(PATH):$(HOME)/.cargo/bin
export MYPY_CACHE_DIR := $(CACHE)/mypy
export RUFF_CACHE_DIR := $(CACHE)/ruff
export PYTHONDONTWRITEBYTECODE := 1

ALCEDO := $(CARGO_TARGET_DIR)/release/alcedo
SAMPLE := examples/kingfisher

# What `make bench` builds: three Khronos sample models if they are at hand, else the sample.
MODELS := FlightHelmet WaterBottle Avocado
FOLDERS ?= $(if $(ALCEDO_CORPUS),$(addprefix $(ALCEDO_CORPUS)/models/,$(MODELS)),$(SAMPLE))

.PHONY: demo install test lint bench bench-scaling setup setup-tests release
.NOTPARALLEL:

demo: release
ifneq ($(DISPLAY)$(WAYLAND_DISPLAY),)
	@echo "Save any file under $(SAMPLE) and watch the window."
	"$(ALCEDO)" view $(SAMPLE)
else
	"$(CARGO_TARGET_DIR)/release/examples/demo" "$(ALCEDO)" $(SAMPLE) "$(CACHE)/demo"
endif

install: release
	install -D "$(ALCEDO)" "$(HOME)/.cargo/bin/alcedo"

test: lint
	cargo test --locked --workspace --no-fail-fast

lint: setup-tests
	cargo fmt --all --check
	ruff format --check .
	ruff check .
	mypy --strict bench examples/generator
	cargo clippy --locked --workspace --all-targets -- -D warnings

bench: setup-tests release
	python3 bench/cold_build.py --alcedo "$(ALCEDO)" $(FOLDERS)

bench-scaling: setup-tests release
	python3 bench/scaling.py --alcedo "$(ALCEDO)"

release: setup
	cargo build --locked --release --package alcedo --bin alcedo --example demo

setup:
	@bash scripts/setup.sh "$(CACHE)"

setup-tests:
	@bash scripts/setup.sh "$(CACHE)" --tests
