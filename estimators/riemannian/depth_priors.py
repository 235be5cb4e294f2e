"""Evidence on depth that a link's own dynamics cannot give, since they are mirror-symmetric.

Each cue is a cost per second of a trajectory that keeps to one branch. They use the geometry of
the rig, never its names.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from estimators.monocular.scene import Scene, intersect, unit
from estimators.monocular.splines import fit_spline
from estimators.riemannian.torso import Torso
from estimators.riemannian.tuning import TUNING, CueWeights
from kinefit.arrays import Array
from kinefit.rig import Link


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


def features(scene: Scene, branches: Branches, torso: Torso, posture: bool) -> list[Array]:
    """(frames, branches, cues), to be weighted by `CueWeights`. A hinged limb has one array for
    each way that it may bend."""
    links, points = branches
    found = np.zeros((*points.shape[:2], len(CueWeights._fields)))
    if len(scene.times) < 3:
        return [found]
    directions = unit(np.diff(points, axis=2))
    cues = _movement(scene, points, directions, torso.rotation)
    if posture:
        cues |= _posture(directions, torso.outward.get(links[0].parent))
    for name, cue in cues.items():
        found[..., CueWeights._fields.index(name)] = min(scene.period, 2 * TUNING.blur) * cue
    near = -np.log(np.linalg.norm(points[:, :, 1:], axis=-1) + 1e-9)
    found[..., -2:][..., : len(links)] = near
    seen = np.prod([_blur(scene, 1.0 * (scene.weight[link.child] > 0)) for link in links], axis=0)
    found *= np.clip(4 * seen - 0.5, 0, 1)[:, None, None]
    hinge = np.array(CueWeights._fields) == "hinge"
    signs = (1, -1) if "hinge" in cues else (1,)
    return [np.where(hinge, np.maximum(sign * found, 0.0), found) for sign in signs]


def _movement(
    scene: Scene, points: Array, directions: Array, torso: Array | None
) -> dict[str, Array]:
    cues = {"rest": _cauchy(_end_velocity(scene, points), TUNING.still)}
    if torso is not None:
        carried = np.einsum("kij,kbi->kbj", torso, directions[:, :, 0])
        cues["carried"] = _cauchy(_rate(scene, carried), TUNING.steady)
    if directions.shape[2] == 2:
        bend = np.cross(directions[:, :, 0], directions[:, :, 1])
        cues["bend"] = _cauchy(_rate(scene, bend), TUNING.steady)
    return cues


def _posture(directions: Array, outward: Array | None) -> dict[str, Array]:
    cues, first = {}, directions[:, :, 0]
    if outward is not None:
        cues["outward"] = -np.sum(first * outward[:, None], axis=-1)
    if directions.shape[2] == 2:
        second = directions[:, :, 1]
        cues["fold"] = np.maximum(-np.sum(first * second, axis=-1) - 0.6, 0.0)
        if outward is not None:
            bend = np.cross(first, second)
            cues["hinge"] = np.sum(bend * outward[:, None], axis=-1)
            cues["axis"] = -(cues["hinge"] ** 2) / (np.sum(bend**2, axis=-1) + 0.04)
    return cues


def _end_velocity(scene: Scene, points: Array) -> Array:
    """In the world, with its part across the ray rescaled so that nearer is not slower."""
    ends = points[:, :, -1]
    velocity, rays = _rate(scene, ends + scene.centre[:, None]), unit(ends)
    across = velocity - rays * np.sum(rays * velocity, axis=-1, keepdims=True)
    distance = np.linalg.norm(ends, axis=-1, keepdims=True) + 1e-9
    return velocity + across * (distance.mean(axis=1, keepdims=True) / distance - 1)


def _blur(scene: Scene, values: Array) -> Array:
    width = np.clip(TUNING.blur / scene.period, 0.5, len(values))
    return gaussian_filter1d(values, width, axis=0, mode="nearest")


def _rate(scene: Scene, values: Array) -> Array:
    return _blur(scene, np.gradient(values, scene.times, axis=0))


def _cauchy(velocity: Array, scale: float) -> Array:
    """Minus the log of a heavy-tailed density, peaked at rest."""
    return np.log1p(np.sum(velocity**2, axis=-1) / scale**2)
