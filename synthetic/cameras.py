"""A pinhole camera, still or moving, that films joints whose positions are known exactly."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.errors import unknown
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from kinefit.rig import CAMERA, Camera, Link, Rig

HD = Camera(1000.0, 1000.0, 960.0, 540.0)


class Path(NamedTuple):
    """Where a camera is in each frame. It looks along its z, with x right and y down."""

    centre: Array  # (frames, 3)
    rotation: Rotation  # camera to world


class Footage(NamedTuple):
    """What a monocular method is given, and the true joints in the camera's frame."""

    recording: Recording
    rig: Rig
    truth: Estimate


def orbit(
    times: Array,
    target: Sequence[float] | Array,
    *,
    distance: float = 5.0,
    azimuth: float = 0.0,
    speed: float = 0.0,
    up: str = "z",
) -> Path:
    """A level camera aimed at `target`, circling it at `speed` rad/s about the world's `up`."""
    if up not in ("y", "z"):
        raise unknown("up axis", up, ("y", "z"))
    vertical = np.eye(3)["xyz".index(up)]
    angles = azimuth + speed * (times - times[0])
    right = Rotation.from_rotvec(angles[:, None] * vertical).apply([1.0, 0.0, 0.0])
    down = np.broadcast_to(-vertical, right.shape)
    forward = np.cross(right, down)
    axes = np.stack([right, down, forward], axis=2)
    return Path(np.asarray(target) - distance * forward, Rotation.from_matrix(axes))


def film(
    times: Array,
    joints: Mapping[str, Array],
    links: Sequence[tuple[str, str]],
    path: Path | None = None,
    *,
    camera: Camera = HD,
    pixel_noise: float = 1.0,
    root_noise: float = 0.0,
    initial_noise: float | None = 0.1,
    seed: int | np.random.Generator = 0,
) -> Footage:
    """Film `joints`, each (frames, 3), that are joined by (parent, child) `links`.

    Without a `path` they are in the camera's frame already. Roots are given in 3D and the rest
    as image points, missing while behind the camera. A camera that moves records its pose. The
    rig has the true lengths and noise levels, and a first pose unless `initial_noise` is None.
    """
    rng = np.random.default_rng(seed)
    lengths = [np.median(np.linalg.norm(joints[a] - joints[b], axis=1)) for a, b in links]
    rig = Rig(camera, [Link(*ends, d) for ends, d in zip(links, lengths, strict=True)])
    true = {name: joints[name] for name in rig.joints}
    if path is not None:
        true = {n: path.rotation.apply(p - path.centre, inverse=True) for n, p in true.items()}
    seen = {c: rng.normal(camera.project(true[c]), pixel_noise) for _, c, _ in rig.links}
    given = {name: rng.normal(true[name], root_noise) for name in rig.roots}
    orientations = {}
    if path is not None and max(np.ptp(path.centre, axis=0).max(), _swing(path.rotation)) > 1e-12:
        given[CAMERA], orientations[CAMERA] = path.centre, path.rotation.as_quat(scalar_first=True)
    positions = np.stack(list(given.values()), axis=1)
    recording = Recording(
        times, positions, list(given), image_points=seen, orientations=orientations
    )
    rig = rig.replace(pixel_noise=pixel_noise, root_noise=root_noise)
    if initial_noise is not None:
        initial = {name: rng.normal(true[name][0], initial_noise) for name in seen}
        rig = rig.replace(initial=initial, initial_noise=initial_noise)
    return Footage(recording, rig, Estimate("truth", times, joints=true))


def swinging_chain(
    times: Array,
    directions: Array,
    velocities: Array,
    *,
    noise: float = 0.0,
    seed: int | np.random.Generator = 0,
) -> dict[str, Array]:
    """The chain of Leonardos et al.: links of 1 m on a root at (0, 0, 5), as joint1, joint2, ...

    Each link starts along a row of `directions` and follows a great circle, while its angular
    velocity, in rad/s, takes a random walk of `noise` after one second.
    """
    rng = np.random.default_rng(seed)
    x = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    v, history = np.array(velocities, dtype=float), []
    for step in np.diff(times, append=times[-1]):
        history.append(x)
        v -= x * np.sum(x * v, axis=1, keepdims=True)
        turn = Rotation.from_rotvec(step * np.cross(x, v))
        x, v = turn.apply(x), rng.normal(turn.apply(v), noise * np.sqrt(step))
    points = np.cumsum(np.insert(history, 0, [0.0, 0.0, 5.0], axis=1), axis=1)
    return {f"joint{i + 1}": points[:, i] for i in range(points.shape[1])}


def _swing(rotation: Rotation) -> float:
    return float(np.max((rotation * rotation[0].inv()).magnitude()))
