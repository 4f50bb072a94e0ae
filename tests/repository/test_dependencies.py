"""Dependencies point the way that docs/architecture.md says. Those of tests and examples are free."""

import json
import subprocess
from pathlib import Path

import pytest
from programs import REPOSITORY

FORMATS = {"cas", "pipelines/formats", "pipelines/formats/network"}
ENGINE = {"cas", "pipelines/engine"}
PIPELINES = {
    f"pipelines/{name}"
    for name in ["audio", "gltf", "graph", "material", "model", "scene", "shader", "texture"]
}
BUILDING = FORMATS | ENGINE | PIPELINES | {"pipelines/standard"}
SERVICE = ENGINE | {"proto", "pipelines/service"}
WEB = SERVICE | FORMATS | {"pipelines/audio", "pipelines/texture", "pipelines/web"}
GPU = {"runtime/gpu", "pipelines/formats/network"}
ASSETS = FORMATS | {"proto", "runtime/assets"}
FRAME = GPU | {"runtime/graph", "runtime/frame"}
PROXY = GPU | {"cas", "proto", "runtime/proxy"}
RUNTIME = ASSETS | FRAME | PROXY | {"runtime", "runtime/renderer", "runtime/vulkan"}
CLUSTER = {"cas/gcs", "cas/nats", "deploy/operator"}

# The crates that each may reach, directly or through others.
MAY_REACH = {
    "cas": set(),
    "cas/gcs": {"cas"},
    "cas/nats": {"cas"},
    "proto": {"cas"},
    "pipelines/formats/network": set(),
    "pipelines/formats": FORMATS,
    "pipelines/engine": {"cas"},
    **dict.fromkeys(PIPELINES, FORMATS | ENGINE | PIPELINES),
    "pipelines/standard": BUILDING,
    "pipelines/service": SERVICE | FORMATS,
    "pipelines/web": WEB,
    "runtime/assets": ASSETS,
    "runtime/gpu": GPU,
    "runtime/vulkan": GPU,
    "runtime/graph": GPU,
    "runtime/frame": FRAME,
    "runtime/proxy": PROXY,
    "runtime/renderer": ASSETS | FRAME,
    "runtime": RUNTIME,
    "runtime/proxy/host": PROXY | SERVICE | FORMATS,
    "runtime/conformance": GPU | FORMATS | ENGINE | {"pipelines/shader"},
    "cli/flags": SERVICE | FORMATS,
    "cli": BUILDING | WEB | RUNTIME | {"cli/flags", "runtime/proxy/host"},
    "deploy/operator": set(),
    "deploy": BUILDING | WEB | CLUSTER | {"cli/flags"},
}

# The crates that may name each of these outside packages.
MAY_NAME = {
    "ash": {"runtime/vulkan"},
    "winit": {"cli"},
    "egui": {"cli"},
    "google-cloud-storage": {"cas/gcs"},
    "async-nats": {"cas/nats", "deploy"},
    "kube": {"deploy/operator", "deploy"},
    "gltf": {"pipelines/gltf"},
    "hassle-rs": {"pipelines/shader", "runtime/conformance"},
    "intel_tex_2": {"pipelines/texture"},
    "spirv-cross2": {"pipelines/shader"},
    "symphonia": {"pipelines/audio"},
    "vorbis_rs": {"pipelines/audio"},
}


@pytest.fixture
def graph():
    """What each crate depends on. One of the workspace is known by its folder."""
    command = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    packages = json.loads(subprocess.check_output(command, cwd=REPOSITORY))["packages"]

    def folder(path):
        return Path(path).relative_to(REPOSITORY).as_posix()

    return {
        folder(Path(package["manifest_path"]).parent): {
            folder(it["path"]) if "path" in it else f"crate {it['name']}"
            for it in package["dependencies"]
            if it["kind"] != "dev"
        }
        for package in packages
    }


def reached(graph, crate):
    found = [crate]
    for known in found:
        found += graph[known] & graph.keys() - set(found)

    return set(found) - {crate}


def violations(graph):
    for crate, dependencies in graph.items():
        if crate not in MAY_REACH:
            yield f"{crate} has no rule"
            continue

        for other in reached(graph, crate) - MAY_REACH[crate]:
            yield f"{crate} reaches {other}"
        for name, owners in MAY_NAME.items():
            if f"crate {name}" in dependencies and crate not in owners:
                yield f"{crate} names {name}"


def test_dependencies_point_one_way(graph):
    assert list(violations(graph)) == []
    assert graph.keys() == MAY_REACH.keys()


@pytest.mark.parametrize(
    ("crate", "added", "expected"),
    [
        ("cas", "pipelines/formats", "cas reaches pipelines/formats"),
        ("pipelines/audio", "pipelines/service", "pipelines/audio reaches pipelines/service"),
        ("runtime/assets", "pipelines/texture", "runtime reaches pipelines/texture"),
        ("runtime/graph", "runtime/vulkan", "runtime/frame reaches runtime/vulkan"),
        ("runtime/frame", "crate ash", "runtime/frame names ash"),
        ("pipelines/service", "cas/nats", "cli reaches cas/nats"),
        ("cli/flags", "runtime", "deploy reaches runtime/vulkan"),
        ("new", "cas", "new has no rule"),
    ],
)
def test_a_dependency_the_wrong_way_is_found(graph, crate, added, expected):
    graph.setdefault(crate, set()).add(added)

    assert expected in list(violations(graph))
