"""`alcedo observe`, read by NumPy and checked against the geometry."""

import numpy as np
import rooms


def load(folder):
    return (np.load(folder / f"{it}.npy") for it in ("segmentation", "depth", "normals", "cameras"))


def test_each_of_36_views_puts_its_pixels_on_the_surface_of_their_id(alcedo, tmp_path):
    centers = np.array([(-1, 0, 0), (1, 0.3, 0.5)])
    balls = [rooms.Thing(str(it), rooms.ball(tuple(it), 0.7), rooms.WHITE) for it in centers]
    alcedo("observe", rooms.write(balls, tmp_path), "-o", tmp_path / "seen", "--size=48x32")
    ids, depth, normals, cameras = load(tmp_path / "seen")

    assert (ids.dtype, ids.shape, normals.shape) == (np.uint32, (36, 32, 48), (36, 32, 48, 3))
    assert len(np.unique(cameras[:, :3, 3], axis=0)) == 36
    assert not depth[ids == 0].any() and not normals[ids == 0].any()

    x, y = np.meshgrid(np.arange(48) - 23.5, 15.5 - np.arange(32))
    sight = np.stack([x, y, np.full(x.shape, -16 / np.tan(np.pi / 6))], axis=-1)
    for own, metres, facing, camera in zip(ids, depth, normals, cameras, strict=True):
        points = (sight / -sight[..., 2:] * metres[..., None]) @ camera[:3, :3].T + camera[:3, 3]
        outward = (points - centers[own.astype(int) - 1])[own > 0]

        # A level of detail may stray by half a pixel, which is 0.08 m.
        assert len(outward) > 40
        assert np.abs(np.linalg.norm(outward, axis=-1) - 0.7).max() < 0.08
        assert np.abs(outward / 0.7 - facing[own > 0]).max() < 0.15


def test_cameras_come_from_a_file(alcedo, tmp_path):
    scene, file = rooms.write(rooms.walls(), tmp_path), tmp_path / "cameras.npy"
    np.save(file, [[0.5, 0, 0, 9, 0, 0], [0, 0.25, 0, 0, -9, 0]])
    alcedo("observe", scene, "-o", tmp_path / "seen", "--cameras", file, "--size=8x8")
    ids, depth, _, _ = load(tmp_path / "seen")

    assert np.allclose(depth, np.reshape([0.5, 1.25], (2, 1, 1)), atol=1e-4)
    assert (ids == np.reshape([5, 1], (2, 1, 1))).all()

    np.save(file, np.zeros((2, 5)))
    assert (
        "cameras.npy"
        in alcedo("observe", scene, "-o", tmp_path / "seen", "--cameras", file, status=1)["error"]
    )
