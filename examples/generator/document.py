"""Just enough of glTF 2.0 to write the sample."""

import json
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from shapes import Shape, Vector

Json = dict[str, object]

FLOAT, UNSIGNED_SHORT = 5126, 5123


def place(
    at: Vector = (0, 0, 0),
    scale: Vector | float = 1,
    yaw: float = 0,
    pitch: float = 0,
) -> Json:
    """A node's transform: scaled, pitched about X, then turned about Y, in degrees."""
    half_yaw, half_pitch = math.radians(yaw) / 2, math.radians(pitch) / 2
    rotation = [
        math.cos(half_yaw) * math.sin(half_pitch),
        math.sin(half_yaw) * math.cos(half_pitch),
        -math.sin(half_yaw) * math.sin(half_pitch),
        math.cos(half_yaw) * math.cos(half_pitch),
    ]

    return {
        "translation": at,
        "rotation": [round(part, 7) for part in rotation],
        "scale": scale if isinstance(scale, tuple) else (scale,) * 3,
    }


class Document:
    """A .gltf file and its .bin, which refer to PNG files in textures/."""

    def __init__(self) -> None:
        self._lists: defaultdict[str, list[Json]] = defaultdict(list)
        self._buffer = bytearray()
        self._primitives: dict[bytes, Json] = {}

    def add(self, kind: str, item: Json) -> int:
        """Appends to one of the top-level arrays, and returns the index."""
        self._lists[kind].append(item)
        return len(self._lists[kind]) - 1

    def texture(self, stem: str) -> Json:
        """A material's reference to an image."""
        image = self.add("images", {"uri": f"textures/{stem}.png"})
        return {"index": self.add("textures", {"source": image})}

    def material(self, name: str, core: Json, **others: object) -> int:
        """A material, which is not a metal unless `core` says so."""
        core = {"metallicFactor": 0, **core}
        return self.add("materials", {"name": name, "pbrMetallicRoughness": core, **others})

    def mesh(self, name: str, shape: Shape, material: int) -> int:
        """A mesh of one primitive. Equal shapes are stored once."""
        key = shape.positions.tobytes()
        if key not in self._primitives:
            self._primitives[key] = self._primitive(shape)

        primitive = self._primitives[key] | {"material": material}
        return self.add("meshes", {"name": name, "primitives": [primitive]})

    def node(self, name: str, transform: Json, **contents: object) -> int:
        """A node with a mesh, a camera or children."""
        return self.add("nodes", {"name": name, **transform, **contents})

    def write(self, path: Path, roots: list[int]) -> None:
        """Writes the scene of these nodes."""
        binary = path.with_suffix(".bin")
        binary.write_bytes(self._buffer)

        document = {
            "asset": {"version": "2.0", "generator": "examples/generator"},
            "scene": 0,
            "scenes": [{"nodes": roots}],
            "materials": self._lists["materials"],
            **self._lists,
            "buffers": [{"uri": binary.name, "byteLength": len(self._buffer)}],
        }
        path.write_text(json.dumps(document, indent=1) + "\n")

    def _primitive(self, shape: Shape) -> Json:
        positions = shape.positions.astype("<f4")
        bounds = {"min": positions.min(0).tolist(), "max": positions.max(0).tolist()}

        attributes = {
            "POSITION": self._accessor(positions, "VEC3", FLOAT, **bounds),
            "NORMAL": self._accessor(shape.normals.astype("<f4"), "VEC3", FLOAT),
            "TEXCOORD_0": self._accessor(shape.uvs.astype("<f4"), "VEC2", FLOAT),
        }
        indices = self._accessor(shape.indices.astype("<u2"), "SCALAR", UNSIGNED_SHORT)
        return {"attributes": attributes, "indices": indices}

    def _accessor(
        self, values: NDArray[np.generic], kind: str, component: int, **bounds: object
    ) -> int:
        view: Json = {
            "buffer": 0,
            "byteOffset": len(self._buffer),
            "byteLength": values.nbytes,
        }
        self._buffer += values.tobytes() + bytes(-values.nbytes % 4)

        accessor: Json = {
            "bufferView": self.add("bufferViews", view),
            "componentType": component,
            "count": len(values),
            "type": kind,
        }
        return self.add("accessors", accessor | bounds)
