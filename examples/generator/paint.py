"""Textures, as arrays from 0 to 1. Colours are sRGB."""

import numpy as np
from shapes import TURN, Array, Vector, direction, unit, vectors

AZURE = (0.02, 0.50, 0.72)
CYAN = (0.20, 0.80, 0.92)
NAVY = (0.03, 0.24, 0.42)
ORANGE = (0.92, 0.44, 0.10)
CREAM = (0.94, 0.90, 0.82)


def grid(size: int) -> tuple[Array, Array]:
    """The U and V of each texel's centre."""
    centres = (np.arange(size, dtype=np.float64) + 0.5) / size
    u, v = np.meshgrid(centres, centres)

    return u, v


def noise(size: int, falloff: float, seed: int) -> Array:
    """Noise of unit deviation that tiles. A greater falloff makes it smoother."""
    frequencies = np.fft.fftfreq(size) * size
    distance = np.hypot(*np.meshgrid(frequencies, frequencies))
    distance[0, 0] = np.inf

    white = np.random.default_rng(seed).standard_normal((size, size))
    field = np.fft.ifft2(np.fft.fft2(white) / distance**falloff).real
    scaled: Array = field / field.std()
    return scaled


def ramp(start: float, end: float, value: Array) -> Array:
    """HLSL's smoothstep."""
    share = np.clip((value - start) / (end - start), 0, 1)
    eased: Array = share * share * (3 - 2 * share)
    return eased


def mix(under: Array | Vector, over: Array | Vector, share: Array) -> Array:
    """Paints one colour over another."""
    weight = share[..., None]
    mixed: Array = np.asarray(under) * (1 - weight) + np.asarray(over) * weight
    return mixed


def normal_map(height: Array) -> Array:
    """glTF's tangent-space normals, green up, for heights in texels."""
    right = np.roll(height, -1, axis=1) - np.roll(height, 1, axis=1)
    down = np.roll(height, -1, axis=0) - np.roll(height, 1, axis=0)

    return unit(vectors(-right / 2, down / 2, np.ones_like(height))) * 0.5 + 0.5


def floor() -> dict[str, Array]:
    """Glazed stars and terracotta crosses, four by four."""
    size, tiles = 512, 4
    u, v = grid(size)
    x, y = np.abs(u * tiles % 1 - 0.5), np.abs(v * tiles % 1 - 0.5)

    # Two squares, one turned by 45 degrees, make a star whose points touch its neighbours'.
    edge = np.minimum(np.maximum(x, y), (x + y) / np.sqrt(2)) - np.sqrt(2) / 4
    star = ramp(0.004, -0.004, edge)
    tile = ramp(0.006, 0.016, np.abs(edge))

    firing = np.random.default_rng(1).random((tiles, tiles))
    shade = np.kron(firing, np.ones((size // tiles, size // tiles)))
    glaze = mix((0.06, 0.36, 0.44), (0.16, 0.55, 0.58), shade + 0.15 * noise(size, 1.8, 2))
    clay = mix((0.80, 0.70, 0.57), (0.88, 0.81, 0.70), 0.5 + 0.3 * noise(size, 1.5, 3))

    roughness = 0.75 - 0.55 * star * tile
    height = 1.6 * ramp(0.0, 0.035, np.abs(edge)) + 1.2 * noise(size, 2.4, 4)
    return {
        "floor_color": mix((0.45, 0.41, 0.36), mix(clay, glaze, star), tile),
        "floor_normal": normal_map(height),
        "floor_orm": vectors(0.55 + 0.45 * tile, roughness, np.zeros_like(tile)),
    }


def marble() -> dict[str, Array]:
    """White stone with grey veins."""
    u, v = grid(512)
    wave = np.abs(np.sin(TURN * (2 * u + v) + 1.6 * noise(512, 1.9, 5)))

    return {"marble_color": mix((0.60, 0.60, 0.63), (0.91, 0.89, 0.86), wave**0.35)}


def vase() -> dict[str, Array]:
    """Orange glaze with a band of gilded waves."""
    u, v = grid(512)
    band = ramp(0.165, 0.16, np.abs(v - 0.62))
    rims = ramp(0.010, 0.006, np.abs(np.abs(v - 0.62) - 0.16))

    crests = (v - 0.62) * 14 + 0.5 * np.abs(np.sin(TURN * 7 * u))
    waves = band * ramp(0.13, 0.08, np.abs(crests % 1 - 0.5))
    gold = np.maximum(rims, waves)

    glaze = mix(mix(ORANGE, (0.72, 0.22, 0.06), ramp(0.5, 0.1, v)), NAVY, band)
    return {
        "vase_color": mix(glaze, (1.0, 0.86, 0.55), gold),
        "vase_orm": vectors(np.ones_like(gold), 0.14 + 0.2 * gold, gold),
    }


def fern() -> dict[str, Array]:
    """A frond with its tip at the top, cut out by alpha."""
    u, v = grid(512)
    across = np.abs(2 * u - 1)

    reach = 0.97 * np.sin(np.pi * np.clip(v / 0.8, 0, 1) ** 1.3) ** 0.8
    along = np.clip(across / np.maximum(reach, 1e-3), 0, 1)
    off_rib = np.abs((v + 0.07 * across) * 24 % 1 - 0.5)

    leaflets = ramp(0.0, 0.06, 0.46 * np.sqrt(1 - along**2) - off_rib)
    stem = ramp(0.03, 0.02, across) * ramp(0.01, 0.03, v)
    green = mix((0.16, 0.38, 0.11), (0.46, 0.64, 0.20), along * (1 - 0.6 * v) + off_rib / 2)

    return {"fern_color": np.dstack([green, np.maximum(leaflets, stem)])}


def plumage() -> dict[str, Array]:
    """The bird's body, head and wings. Each is a sphere that faces +Z."""
    u, v = grid(256)
    x, y, z = np.moveaxis(direction(u, v), -1, 0)

    rows = v * 22 - 0.6 * np.abs(np.sin(TURN * 14 * u + np.pi / 2 * np.floor(v * 22)))
    feathers = rows % 1
    blue = mix(NAVY, AZURE, 0.45 + 0.55 * feathers)

    body = mix(blue, CYAN, ramp(0.4, 0.2, np.abs(x)))
    body = mix(body, mix(ORANGE, (0.97, 0.60, 0.22), feathers), ramp(-0.3, -0.15, z))

    cheek = ramp(0.17, 0.12, np.abs(y - 0.02 - 0.12 * z))
    head = mix(blue, CYAN, ramp(0.7, 0.95, feathers) * ramp(0.3, 0.5, y))
    head = mix(head, ORANGE, cheek * ramp(-0.15, -0.05, z))
    head = mix(head, CREAM, ramp(0.26, 0.2, np.hypot(y + 0.16, z + 0.3)))
    head = mix(head, CREAM, ramp(-0.3, -0.38, y) * ramp(0.35, 0.45, z))

    return {
        "kingfisher_body_color": body,
        "kingfisher_head_color": head,
        "kingfisher_wing_color": mix(blue, CYAN, ramp(0.8, 0.95, feathers) * ramp(0, 0.3, y)),
    }


def textures() -> dict[str, Array]:
    """Every texture, by the stem of its file."""
    return floor() | marble() | vase() | fern() | plumage()
