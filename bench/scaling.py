"""Measures the memory of a very large texture, and what ten times the triangles costs."""

import argparse
import json
import math
import multiprocessing
import os
import shutil
import struct
import subprocess
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

GIB = 1 << 30


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_bytes: int

    def __str__(self) -> str:
        return (
            f"{self.seconds:6.1f} s {self.cpu_seconds:6.1f} s of CPU "
            f"{self.peak_bytes / GIB:6.2f} GiB"
        )


def build(alcedo: Path, source: Path) -> Run:
    """Builds one file into an empty store."""
    store = source.with_name("store")

    # A final BC6H encoding takes minutes at this size, and holds the same mips as a draft.
    quality = "draft" if source.suffix == ".exr" else "final"
    command: list[str | Path] = [alcedo, "build", source, "--store", store, "--quality", quality]

    start = time.perf_counter()
    process = subprocess.Popen([*command, "--json"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start

    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, process.args)

    shutil.rmtree(store)
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


def measure(alcedo: Path, name: str, write: Callable[[Path], None], rounds: int = 1) -> Run:
    """The fastest of some builds of the file that `write` makes."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / name

        # A child's peak starts at its parent's, so this process has to stay small.
        with multiprocessing.Pool(1) as pool:
            pool.apply(write, [source])

        return min((build(alcedo, source) for _ in range(rounds)), key=lambda run: run.seconds)


def rows(side: int) -> Iterator[NDArray[np.float32]]:
    """An RGBA picture from 0 to 1: opaque tiles of 256 texels, each a different ramp."""
    x = np.arange(side, dtype=np.float32)
    row = np.ones((side, 4), dtype=np.float32)
    row[:, 0] = x // 256 * 256 / side

    for y in range(side):
        row[:, 1] = y / side
        row[:, 2] = (y % 256) / 255
        yield row


def write_png(side: int, bits: int, path: Path) -> None:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + zlib.crc32(kind + data).to_bytes(4)

    deflate = zlib.compressobj(1)
    codes = ((row * (2**bits - 1)).astype(f">u{bits // 8}") for row in rows(side))
    data = b"".join(deflate.compress(b"\0" + row.tobytes()) for row in codes) + deflate.flush()

    header = struct.pack(">IIBBBBB", side, side, bits, 6, 0, 0, 0)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


def write_exr(side: int, path: Path) -> None:
    """Half floats, one deflated scan line to a chunk."""

    def attribute(name: str, kind: str, value: bytes) -> bytes:
        return f"{name}\0{kind}\0".encode() + struct.pack("<I", len(value)) + value

    channels = b"".join(struct.pack("<2s4i", name, 1, 0, 1, 1) for name in (b"B", b"G", b"R"))
    window = struct.pack("<4i", 0, 0, side - 1, side - 1)
    header = b"".join(
        [
            struct.pack("<2I", 20000630, 2),
            attribute("channels", "chlist", channels + b"\0"),
            attribute("compression", "compression", b"\2"),
            attribute("dataWindow", "box2i", window),
            attribute("displayWindow", "box2i", window),
            attribute("lineOrder", "lineOrder", b"\0"),
            attribute("pixelAspectRatio", "float", struct.pack("<f", 1)),
            attribute("screenWindowCenter", "v2f", bytes(8)),
            attribute("screenWindowWidth", "float", struct.pack("<f", 1)),
            b"\0",
        ]
    )

    chunks = []
    for y, row in enumerate(rows(side)):
        line = np.frombuffer((4 * row[:, 2::-1].T).astype("<f2").tobytes(), dtype=np.uint8)
        planes = np.concatenate([line[0::2], line[1::2]])
        data = zlib.compress((np.diff(planes, prepend=np.uint8(128)) + np.uint8(128)).tobytes(), 1)
        chunks.append(struct.pack("<2i", y, len(data)) + data)

    offsets = np.cumsum([len(header) + 8 * side, *map(len, chunks[:-1])], dtype="<u8")
    path.write_bytes(header + offsets.tobytes() + b"".join(chunks))


def write_terrain(triangles: int, path: Path) -> None:
    """One primitive of rolling hills, with normals and UVs and without tangents."""
    side = round(math.sqrt(triangles / 2)) + 1
    steps = np.linspace(0, 1, side, dtype=np.float32)
    u, v = np.meshgrid(steps, steps)

    positions = np.dstack([u, np.sin(40 * u) * np.cos(30 * v) / 50, v])
    slopes = [0.8 * np.cos(40 * u) * np.cos(30 * v), -0.6 * np.sin(40 * u) * np.sin(30 * v)]
    normals = np.dstack([-slopes[0], np.ones_like(u), -slopes[1]])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)

    cells = np.arange(side * side, dtype=np.uint32).reshape(side, side)[:-1, :-1, None]
    indices = cells + np.array([0, side, 1, 1, side, side + 1], dtype=np.uint32)

    arrays = [positions, normals, np.dstack([u, v]), indices]
    offsets = np.cumsum([0, *(array.nbytes for array in arrays)]).tolist()
    floats = {"componentType": 5126, "count": side * side}
    bounds = {"min": positions.min((0, 1)).tolist(), "max": positions.max((0, 1)).tolist()}
    attributes = {"POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2}
    document = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "terrain.bin", "byteLength": offsets[-1]}],
        "bufferViews": [
            {"buffer": 0, "byteOffset": offset, "byteLength": array.nbytes}
            for offset, array in zip(offsets, arrays, strict=False)
        ],
        "accessors": [
            {"bufferView": 0, "type": "VEC3", **floats, **bounds},
            {"bufferView": 1, "type": "VEC3", **floats},
            {"bufferView": 2, "type": "VEC2", **floats},
            {"bufferView": 3, "type": "SCALAR", "componentType": 5125, "count": indices.size},
        ],
        "meshes": [{"primitives": [{"attributes": attributes, "indices": 3}]}],
        "nodes": [{"mesh": 0}],
    }

    path.write_text(json.dumps(document))
    with path.with_name("terrain.bin").open("wb") as file:
        for array in arrays:
            array.tofile(file)


def textures(alcedo: Path, side: int) -> None:
    cases = [
        ("8-bit PNG", "large.png", partial(write_png, side, 8)),
        ("16-bit PNG", "large.png", partial(write_png, side, 16)),
        ("EXR, draft", "large.exr", partial(write_exr, side)),
    ]

    for label, name, write in cases:
        print(f"{f'{side}x{side} {label}':<24}{measure(alcedo, name, write)}", flush=True)


def meshes(alcedo: Path, triangles: int, rounds: int) -> None:
    runs = []
    for count in (triangles // 10, triangles):
        runs.append(measure(alcedo, "terrain.gltf", partial(write_terrain, count), rounds))
        print(f"{f'{count:,} triangles':<24}{runs[-1]}", flush=True)

    small, large = runs
    print(
        f"Ten times the triangles: {large.seconds / small.seconds:.1f} times the time, "
        f"{large.cpu_seconds / small.cpu_seconds:.1f} times the CPU, "
        f"{large.peak_bytes / small.peak_bytes:.1f} times the memory"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alcedo", type=Path, required=True, help="the program")
    parser.add_argument("--side", type=int, default=16384, help="of the textures; 0 for none")
    parser.add_argument(
        "--triangles", type=int, default=4_000_000, help="of the larger mesh; 0 for none"
    )
    parser.add_argument("--rounds", type=int, default=2, help="builds of each mesh")
    arguments = parser.parse_args()

    if arguments.side:
        textures(arguments.alcedo, arguments.side)
    if arguments.triangles:
        meshes(arguments.alcedo, arguments.triangles, arguments.rounds)


if __name__ == "__main__":
    main()
