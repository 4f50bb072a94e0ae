"""The script that a studio would write, for Alcedo to be timed against.

One process for each core: Pillow decodes and makes mips, Intel's encoder writes BC7 (`veryfast`)
and BC5 for normal maps, and gltfpack takes the geometry.

    peer.py FOLDER OUTPUT
"""

import json
import os
import struct
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import ispc_texcomp as ispc
from PIL import Image

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg"}
DXGI_BC5, DXGI_BC7 = 83, 98


def images_in(folder: Path) -> list[Path]:
    """Largest first, so that no core is left with a long job at the end."""
    found = (path for path in folder.rglob("*") if path.suffix.lower() in IMAGE_SUFFIXES)
    return sorted(found, key=lambda path: -path.stat().st_size)


def normal_maps_in(folder: Path) -> set[Path]:
    found = {path for path in images_in(folder) if "normal" in path.stem.lower()}

    for scene in folder.rglob("*.gltf"):
        document = json.loads(scene.read_bytes())
        for material in document.get("materials", []):
            if "normalTexture" in material:
                texture = document["textures"][material["normalTexture"]["index"]]
                uri = document["images"][texture.get("source", 0)].get("uri", "")
                found.add(scene.parent / unquote(uri))

    return found


def output_of(source: Path, folder: Path, output: Path) -> Path:
    return output / f"{source.relative_to(folder)}.dds"


def encode_level(level: Image.Image, is_normal: bool, has_alpha: bool) -> bytes:
    width, height = (-(-side // 4) * 4 for side in level.size)
    if level.size != (width, height):
        level = level.crop((0, 0, width, height))

    if is_normal:
        pairs = Image.merge("LA", level.split()[:2]).tobytes()
        return ispc.compress_blocks_bc5(ispc.RGBASurface(pairs * 2, width, height, width * 2))

    settings = ispc.BC7EncSettings.from_profile("alpha_veryfast" if has_alpha else "veryfast")
    return ispc.compress_blocks_bc7(ispc.RGBASurface(level.tobytes(), width, height), settings)


def dds_header(size: tuple[int, int], levels: int, dxgi_format: int) -> bytes:
    header = struct.pack("<4s7I44x", b"DDS ", 124, 0x21007, size[1], size[0], 0, 1, levels)
    pixel_format = struct.pack("<2I4s20x", 32, 4, b"DX10")
    return header + pixel_format + struct.pack("<I16x5I", 0x401008, dxgi_format, 3, 0, 1, 0)


def build_texture(source: Path, target: Path, is_normal: bool) -> None:
    level = Image.open(source).convert("RGBA")
    has_alpha = level.getchannel("A").getextrema() != (255, 255)
    size = level.size

    levels = [encode_level(level, is_normal, has_alpha)]
    while level.size != (1, 1):
        half = (max(level.width // 2, 1), max(level.height // 2, 1))
        is_even = level.size == (half[0] * 2, half[1] * 2)
        level = level.reduce(2) if is_even else level.resize(half, Image.Resampling.BOX)
        levels.append(encode_level(level, is_normal, has_alpha))

    header = dds_header(size, len(levels), DXGI_BC5 if is_normal else DXGI_BC7)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(header + b"".join(levels))


def build_geometry(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["gltfpack", "-c", "-i", source, "-o", target], check=True, capture_output=True)


def main(folder: Path, output: Path) -> None:
    normals = normal_maps_in(folder)
    scenes = [*folder.rglob("*.gltf"), *folder.rglob("*.glb")]

    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [
            pool.submit(build_texture, image, output_of(image, folder, output), image in normals)
            for image in images_in(folder)
        ]
        jobs += [
            pool.submit(build_geometry, scene, output / scene.relative_to(folder))
            for scene in scenes
        ]

        for job in jobs:
            job.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
