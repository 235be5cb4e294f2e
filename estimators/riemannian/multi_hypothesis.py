"""The evidence on each branch of one or two links: filters, depth cues and the initial pose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from estimators.monocular.scene import Root, Scene
from estimators.riemannian import depth_priors
from estimators.riemannian.filter_bank import Motion, build_lattice
from estimators.riemannian.forward_backward import Choice, branch_of_label, choose, forward_backward
from estimators.riemannian.limbs import process_noise, smoothed_limb
from estimators.riemannian.torso import Torso
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.rig import Link


class Hypotheses(NamedTuple):
    """What the recording says of each hypothesis.

    Attributes:
        directions: (frames, labels, links, 3).
        posteriors: (frames, labels) if the links bend one way, and if they bend the other.
        odds: the log odds of the first way.
    """

    branches: depth_priors.Branches
    directions: Array
    posteriors: tuple[Array, Array]
    odds: float

    def decide(self, prior: float = 0.0) -> Choice:
        """Choose the branches, given prior log odds on the way that the links bend."""
        share, (first, second) = expit(self.odds + prior), self.posteriors
        return choose(self.directions, share * first + (1 - share) * second)


def compare_hypotheses(
    scene: Scene,
    links: Sequence[Link],
    start: Root,
    torso: Torso,
    posture: bool,
    prior: Array | float = 0.0,
) -> Hypotheses:
    """Run the competing filters of links that hang from `start`, and compare them.

    `prior`, (frames, branches), is added to the cost of the depth cues.
    """
    branches = depth_priors.find_branches(scene, links, start.smooth)
    motion = link_motion(scene, branches)
    lattice = build_lattice(smoothed_limb(scene, links, start), motion)
    costs = [own @ TUNING.cues for own in depth_priors.features(scene, branches, torso, posture)]
    initial = _initial_evidence(scene, links, start.smooth[0], lattice.directions, motion.speed)
    # The other evidence errs in proportion to its length, and must not outvote a clear start.
    initial *= max(2.0, len(scene.times) / TUNING.initial_worth)
    smoothed = []
    for cost in costs:
        evidence = -(cost + prior)[:, branch_of_label(len(links))]
        evidence[: TUNING.settling] += initial
        smoothed.append(forward_backward(lattice.likelihood, evidence))
    (first, for_first), (second, for_second) = smoothed[0], smoothed[-1]
    return Hypotheses(branches, lattice.directions, (first, second), for_first - for_second)


def link_motion(scene: Scene, branches: depth_priors.Branches) -> Motion:
    """The process noise of each link, from the image."""
    noises = [
        process_noise(scene, link, branches.points[:, :, i].mean(axis=1), order=2)
        for i, link in enumerate(branches.links)
    ]
    noise = np.column_stack([own.noise for own in noises])
    return Motion(noise, np.array([own.speed for own in noises]))


def _initial_evidence(
    scene: Scene, links: Sequence[Link], root: Array, directions: Array, speed: Array
) -> Array:
    """(frames, labels) the log likelihood of the rig's initial positions.

    It is shared among the first frames, since filters change sides cheaply until they settle.
    """
    clock = scene.clock[: TUNING.settling, None]
    points, variance = root, np.full(clock.shape, scene.rig.initial_noise**2)
    evidence = np.zeros((len(clock), directions.shape[1]))
    for i, link in enumerate(links):
        points = points + link.length * directions[: TUNING.settling, :, i]
        variance += speed[i] * (link.length * clock) ** 2
        if (stated := scene.initial(link.child)) is not None:
            evidence -= 0.5 * np.sum((points - stated) ** 2, axis=-1) / variance
    return evidence / len(clock)
