"""Links of a scene as the arrays that the filters read, and each link's process noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from estimators.monocular.scene import Root, Scene
from estimators.monocular.splines import fit_spline
from estimators.riemannian.filter import Limb
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.rig import Link
from kinefit.solving.banded import derivative, differences


class ProcessNoise(NamedTuple):
    """Per frame: the variance of one derivative's white noise, (frames,), and of the velocity."""

    noise: Array
    speed: float


def build_limb(scene: Scene, links: Sequence[Link], root: Root) -> Limb:
    """Links, parents first, that hang from one root."""
    index = {link.child: i for i, link in enumerate(links)}
    return Limb(
        parent=np.array([index.get(link.parent, -1) for link in links]),
        length=np.array([link.length for link in links]),
        root=np.array(root.position, order="C"),
        root_variance=np.array(root.variance),
        rotation=scene.rotation,
        seen=np.stack([scene.seen[link.child] for link in links], axis=1),
        variance=np.stack([scene.variance(link.child) for link in links], axis=1),
        step=np.diff(scene.clock, prepend=0.0),
    )


def smoothed_limb(scene: Scene, links: Sequence[Link], root: Root) -> Limb:
    """The same on the smoothed root, whose error counts as image noise.

    As an error in space it would look smaller from afar, and favour the farther hypothesis.
    """
    limb = build_limb(scene, links, root)
    reach = np.sum(root.smooth**2, axis=1) + limb.length[0] ** 2
    return limb._replace(
        root=np.array(root.smooth, order="C"),
        root_variance=np.zeros(len(reach)),
        variance=limb.variance + (TUNING.root_correlation * root.error / reach)[:, None, None],
    )


def process_noise(scene: Scene, link: Link, start: Array, order: int) -> ProcessNoise:
    """Estimate the process noise of a link from the part of its motion that the camera sees.

    `start` is the position of its near end. The level is that of greatest likelihood, and it is
    shared out over time by where the track bends. Depth is taken to move as much as the rest.
    """
    clock, period = scene.clock, scene.period
    distance = np.maximum(np.linalg.norm(start, axis=1, keepdims=True), link.length)
    across = (scene.rays(scene.seen[link.child]) * distance - start) / link.length
    spline = fit_spline(clock, across, scene.weight[link.child], order)
    usual = TUNING.usual_variance[order - 1] * period ** (2 * order - 1)
    speed = TUNING.usual_variance[0] * period**2
    if spline is None:
        return ProcessNoise(np.full(len(clock), min(usual, 0.01)), min(speed, 0.1))
    seen = scene.weight[link.child] > 0
    bending = np.sum(derivative(differences(clock, order), spline.values) ** 2, axis=1)
    bending = np.pad(bending, (order - 1, 1), mode="edge")
    whole = np.convolve(seen, np.ones(2 * order + 1), "same") > 2 * order
    mean = bending[whole].mean() if whole.any() else 0.0
    relative = np.where(whole, bending / mean, 1.0) if mean > 0 else np.ones(len(clock))
    relative = gaussian_filter1d(relative, 4)
    velocity = np.diff(spline.values[seen], axis=0) / np.diff(clock[seen])[:, None]
    level = 1.5 * spline.process  # three coordinates compare the motion of two
    return ProcessNoise(
        np.maximum(level * (TUNING.noise_floor + (1 - TUNING.noise_floor) * relative), 1e-18),
        max(float(np.mean(np.sum(velocity**2, axis=1))), 1e-10),
    )
