"""Triangle meshes from parametric surfaces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
Surface = Callable[[Array, Array], Array]

TURN = 2 * np.pi


@dataclass(frozen=True)
class Shape:
    """Vertices with one UV set, and anticlockwise triangles."""

    positions: Array
    normals: Array
    uvs: Array
    indices: NDArray[np.int64]


def vectors(x: Array, y: Array, z: Array) -> Array:
    """Joins three arrays of components."""
    return np.stack([x, y, z], axis=-1)


def unit(directions: Array) -> Array:
    """Normalises along the last axis."""
    scaled: Array = directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    return scaled


def tessellate(surface: Surface, columns: int, rows: int) -> Shape:
    """Samples a surface whose front is the side where U runs right and V runs down."""
    u, v = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))

    # Differences are taken just inside the edges, where poles have no normal.
    step = 1e-4
    inner = np.clip(v, 10 * step, 1 - 10 * step)
    right = surface(u + step, inner) - surface(u - step, inner)
    down = surface(u, inner + step) - surface(u, inner - step)

    corners = np.arange(u.size).reshape(u.shape)[:-1, :-1].reshape(-1, 1)
    below = columns + 1

    return Shape(
        positions=surface(u, v).reshape(-1, 3),
        normals=unit(np.cross(down, right)).reshape(-1, 3),
        uvs=np.stack([u, v], axis=-1).reshape(-1, 2),
        indices=(corners + np.array([0, below, 1, 1, below, below + 1])).ravel(),
    )


def lathe(outline: Sequence[tuple[float, float]], rounding: int = 3) -> Shape:
    """Turns (radius, height) points, top first, about Y. U = 0.5 faces +Z."""
    points = np.array(outline)

    # Chaikin's corner cutting, keeping both ends.
    for _ in range(rounding):
        start, end = points[:-1], points[1:]
        cuts = np.stack([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end], axis=1)
        points = np.vstack([points[:1], cuts.reshape(-1, 2), points[-1:]])

    knots = np.linspace(0, 1, len(points))

    def surface(u: Array, v: Array) -> Array:
        radius = np.interp(v, knots, points[:, 0])
        height = np.interp(v, knots, points[:, 1])
        return vectors(-radius * np.sin(TURN * u), height, -radius * np.cos(TURN * u))

    return tessellate(surface, 64, len(points) - 1)


def sphere() -> Shape:
    """A sphere of radius 1, mapped by longitude and latitude. U = 0.5 faces +Z."""
    return tessellate(direction, 48, 24)


def direction(u: Array, v: Array) -> Array:
    """The point of `sphere` that has these texture coordinates."""
    radius = np.sin(np.pi * v)
    x, z = -radius * np.sin(TURN * u), -radius * np.cos(TURN * u)

    return vectors(x, np.cos(np.pi * v), z)


def knot(loops: int, twists: int, reach: float, thickness: float) -> Shape:
    """A tube along a torus knot in the XY plane, or with no twists a ring of radius 1."""

    def spine(u: Array) -> Array:
        around, through = loops * TURN * u, twists * TURN * u
        radius = 1 + reach * np.cos(through)
        x, y = radius * np.cos(around), radius * np.sin(around)
        return vectors(x, y, reach * np.sin(through))

    def surface(u: Array, v: Array) -> Array:
        along = unit(spine(u + 1e-4) - spine(u - 1e-4))
        out = unit(np.cross(along, [0.0, 0.0, 1.0]))
        angle = TURN * v[..., None]

        ring = np.cos(angle) * out + np.sin(angle) * np.cross(along, out)
        points: Array = spine(u) + thickness * ring
        return points

    return tessellate(surface, 96 * loops, 20)


def frond() -> Shape:
    """A strip of length 1 that rises from the origin and arches toward -Z."""

    def surface(u: Array, v: Array) -> Array:
        across, bend = 0.42 * (u - 0.5), 1.15 * (1 - v)
        radius = 1 / 1.15 + 0.9 * across**2
        return vectors(across, radius * np.sin(bend), radius * np.cos(bend) - 1 / 1.15)

    return tessellate(surface, 4, 16)


def disc(radius: float, repeats_per_metre: float) -> Shape:
    """A round floor with its texture laid flat."""
    flat = lathe([(0.0, 0.0), (radius, 0.0)], rounding=0)
    uvs = flat.positions[:, [0, 2]] * repeats_per_metre

    return Shape(flat.positions, flat.normals, uvs, flat.indices)
