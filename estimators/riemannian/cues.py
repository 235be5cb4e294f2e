"""Evidence on depth that a link's own dynamics cannot give, since they are mirror-symmetric.

Each cue is a cost per second of a trajectory that keeps to one branch. They use the geometry of
the rig, never its names. The weights were fitted to CMU subjects 13, 14 and 135.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from estimators.horn import align
from estimators.monocular.scene import Scene, intersect, unit
from estimators.monocular.splines import fit_spline
from kinefit.arrays import Array
from kinefit.rig import Link

WEIGHTS = {
    "rest": 4.2,  # a limb's end is often still in the world
    "bend": 6.5,  # the bend between two links, and its plane, change slowly
    "carried": 3.7,  # a link is often still on the torso
    "carried_end": 1.8,
    "fold": 50.0,  # a link does not fold back onto its parent
    "outward": 5.5,  # a limb points away from its neighbour
    "axis": 11.0,  # and bends about the line to that neighbour
}
POSTURE = ("fold", "outward", "axis")
_BLUR = 0.06  # seconds over which velocities are taken
_STILL = 0.1  # m/s
_STEADY = 0.3  # rad/s


class Branches(NamedTuple):
    """Every way to lift one or two links. Bit i of a branch is set where link i points away."""

    links: Sequence[Link]
    points: Array  # (frames, branches, links + 1, 3), starting at the root


def find_branches(scene: Scene, links: Sequence[Link], start: Array) -> Branches:
    """Meet each link's sphere with its smoothed rays."""
    points = start[:, None, None]
    for link in links:
        seen = scene.seen[link.child]
        spline = fit_spline(scene.clock, seen, scene.weight[link.child])
        rays = scene.rays(np.nan_to_num(seen) if spline is None else spline.values)
        ends = intersect(rays[:, None], points[:, :, -1], link.length)
        points = np.hstack([np.concatenate([points, end[:, :, None]], axis=2) for end in ends])
    return Branches(links, points)


def torso_rotation(scene: Scene) -> Array | None:
    """(frames, 3, 3) of the rigid body through the roots; None unless they span a plane."""
    if len(scene.roots) < 3:
        return None
    points = np.stack([root.smooth for root in scene.roots.values()], axis=1)
    shape = points[len(points) // 2]
    extents = np.linalg.svd(shape - shape.mean(axis=0), compute_uv=False)
    turns = align(shape, points).quaternion if extents[1] > 0.15 * extents[0] else np.nan
    if not np.isfinite(turns).all():
        return None
    return Rotation.from_quat(turns, scalar_first=True).as_matrix()


def measure_cues(scene: Scene, branches: Branches, torso: Array | None) -> dict[str, Array]:
    """Cue -> (frames, branches), for those that apply, times the seconds that each frame covers."""
    if len(scene.times) < 3:
        return {}
    links, points = branches
    directions = unit(np.diff(points, axis=2))
    cues = {"rest": _unrest(_end_velocity(scene, points), _STILL)}
    if torso is not None:
        carried = _rate(scene, np.einsum("kij,kbli->kblj", torso, directions))
        cues |= {
            n: _unrest(carried[:, :, i], _STEADY)
            for i, n in enumerate(("carried", "carried_end")[: len(links)])
        }
    outward = _outward(scene, links[0].parent)
    if outward is not None:
        cues["outward"] = -np.sum(directions[:, :, 0] * outward, axis=-1)
    if len(links) == 2:
        first, second = directions[:, :, 0], directions[:, :, 1]
        bend = np.cross(first, second)
        cues["bend"] = _unrest(_rate(scene, bend), _STEADY)
        cues["fold"] = np.maximum(-np.sum(first * second, axis=-1) - 0.6, 0.0)
        if outward is not None:
            cues["axis"] = -(np.sum(bend * outward, axis=-1) ** 2) / (np.sum(bend**2, -1) + 0.04)
    seen = np.prod([_blur(scene, 1.0 * (scene.weight[link.child] > 0)) for link in links], axis=0)
    seconds = min(scene.period, 2 * _BLUR) * np.clip(4 * seen - 0.5, 0, 1)
    return {name: seconds[:, None] * cue for name, cue in cues.items()}


def _end_velocity(scene: Scene, points: Array) -> Array:
    """In the world, with its part across the ray rescaled so that nearer is not slower."""
    ends = points[:, :, -1]
    velocity, rays = _rate(scene, ends + scene.centre[:, None]), unit(ends)
    across = velocity - rays * np.sum(rays * velocity, axis=-1, keepdims=True)
    distance = np.linalg.norm(ends, axis=-1, keepdims=True) + 1e-9
    return velocity + across * (distance.mean(axis=1, keepdims=True) / distance - 1)


def _outward(scene: Scene, name: str) -> Array | None:
    """(frames, 1, 3) the direction to a root from the nearest other root that bears a limb."""
    if name not in scene.roots:
        return None
    here = scene.roots[name].smooth
    offsets = [here - root.smooth for other, root in scene.roots.items() if scene.below(other)]
    apart = [(d, offset) for offset in offsets if (d := np.linalg.norm(offset, axis=1).mean()) > 0]
    return unit(min(apart, key=lambda pair: pair[0])[1])[:, None] if apart else None


def _blur(scene: Scene, values: Array) -> Array:
    width = np.clip(_BLUR / scene.period, 0.5, len(values))
    return gaussian_filter1d(values, width, axis=0, mode="nearest")


def _rate(scene: Scene, values: Array) -> Array:
    return _blur(scene, np.gradient(values, scene.times, axis=0))


def _unrest(velocity: Array, scale: float) -> Array:
    """Minus the log of a heavy-tailed density, peaked at rest."""
    return np.log1p(np.sum(velocity**2, axis=-1) / scale**2)
