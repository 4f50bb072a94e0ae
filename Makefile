# demo and the test and bench targets each install what they need first. `make setup` does only that.

CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/alcedo
export CARGO_TARGET_DIR ?= $(CACHE)/target
export PATH := $(CACHE)/venv/bin:$(PATH):$(HOME)/.cargo/bin
export MYPY_CACHE_DIR := $(CACHE)/mypy
export RUFF_CACHE_DIR := $(CACHE)/ruff
export PYTHONDONTWRITEBYTECODE := 1

# With `PROFILE=dev`, demo, install and dist take a debug build.
PROFILE := release
DIST := dist

BUILT := $(CARGO_TARGET_DIR)/$(PROFILE:dev=debug)
ALCEDO := $(BUILT)/alcedo
CLUSTER := $(CARGO_TARGET_DIR)/release/alcedo-cluster
EXAMPLES := $(BUILT)/examples
SAMPLE := examples/kingfisher

# Compose 2 is a plug-in of docker, and Compose 1 a program of its own.
COMPOSE = $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
export COMPOSE_PROJECT_NAME ?= alcedo

# What `make bench` builds cold. With none, it generates a project.
FOLDERS ?= $(if $(ALCEDO_CORPUS),$(ALCEDO_CORPUS)/models $(ALCEDO_CORPUS)/photos)

.PHONY: demo install dist up down test test-containers test-packages lint
.PHONY: bench bench-scaling bench-cluster bench-frame bench-graph bench-gpu bench-modes bench-web
.PHONY: debug release setup setup-tests setup-kubernetes setup-containers
.NOTPARALLEL:

demo: release
ifneq ($(DISPLAY)$(WAYLAND_DISPLAY),)
	@echo "Save any file under $(SAMPLE) and watch the window."
	"$(ALCEDO)" view $(SAMPLE)
else
	"$(EXAMPLES)/demo" "$(ALCEDO)" $(SAMPLE) "$(CACHE)/demo"
endif

install: release
	install -D "$(ALCEDO)" "$(HOME)/.cargo/bin/alcedo"

dist: setup
	cargo build --locked --profile $(PROFILE) --package alcedo --bin alcedo
	@bash scripts/dist.sh "$(ALCEDO)" "$(DIST)"

up:
	$(COMPOSE) -f deploy/compose.yaml build
	$(COMPOSE) -f deploy/compose.yaml up --detach

down:
	$(COMPOSE) -f deploy/compose.yaml down

test: export VK_LAYER_PATH := $(CACHE)/venv/vulkan
test: export LD_LIBRARY_PATH := $(CACHE)/venv/vulkan$(LD_LIBRARY_PATH:%=:%)
test: setup-kubernetes lint debug
	cargo test --locked --workspace --no-fail-fast
	pytest --numprocesses 2 --dist loadfile tests/install tests/deploy tests/oracles tests/repository
	pytest tests/web
	pytest tests/cluster

test-containers: setup-containers debug
	pytest tests/containers

# As a user builds them, each with its own features alone, so many dependencies are compiled again.
test-packages: setup-tests
	ALCEDO_OWN_FEATURES=1 pytest tests/install
	cargo build --manifest-path examples/palette/Cargo.toml
	cargo package --locked --workspace

lint: setup-tests
	cargo fmt --all --check
	ruff format --check .
	ruff check .
	mypy --strict bench cli/src/doctor examples/generator examples/python scripts
	cargo clippy --locked --workspace --all-targets -- -D warnings

bench: setup-tests release
	python3 bench/pipeline.py --alcedo "$(ALCEDO)" --probe "$(EXAMPLES)/probe" $(FOLDERS)

bench-scaling: setup-tests release
	python3 bench/scaling.py --alcedo "$(ALCEDO)"

bench-cluster: setup-tests release
	cargo build --locked --release --package alcedo-cluster
	python3 bench/cluster.py --alcedo "$(ALCEDO)" --cluster "$(CLUSTER)"

bench-web: setup-tests release
	python3 bench/web.py --alcedo "$(ALCEDO)"

bench-frame: setup
	cargo run --locked --release --package alcedo-renderer --example bench_frame

bench-modes: setup-tests release
	PYTHONPATH=examples/generator python3 bench/modes.py --alcedo "$(ALCEDO)"

bench-gpu: setup
	cargo run --locked --release --package alcedo-vulkan --example draws

bench-graph: setup
	cargo run --locked --release --package alcedo-graph --example bench_graph

# With all targets, the dependencies have the features that `cargo test` gives them.
debug: setup
	cargo build --locked --workspace --all-targets

release: setup
	cargo build --locked --profile $(PROFILE) --package alcedo --bin alcedo --examples

setup:
	@bash scripts/setup.sh "$(CACHE)"

setup-tests:
	@bash scripts/setup.sh "$(CACHE)" --tests

setup-kubernetes:
	@bash scripts/setup.sh "$(CACHE)" --kubernetes

setup-containers:
	@bash scripts/setup.sh "$(CACHE)" --containers
