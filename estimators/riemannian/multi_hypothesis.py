"""The contest between the branches of one or two links: filters, cues and the initial pose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from estimators.monocular.scene import Root, Scene
from estimators.riemannian import depth_priors
from estimators.riemannian.filter_bank import Motion, build_lattice
from estimators.riemannian.forward_backward import Choice, branch_of_label, choose, weigh
from estimators.riemannian.limbs import liveliness, steady_limb
from estimators.riemannian.torso import Torso
from kinefit.arrays import Array
from kinefit.rig import Link

_SHARED = 0.3  # of the process noise that two joined links have in common
_START = 250  # frames of other evidence that count as much as the initial pose
_SETTLING = 6  # frames
_TEMPER = 0.2  # of the log odds on the way that a limb bends


class Contest(NamedTuple):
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
        share, (first, second) = expit(_TEMPER * (self.odds + prior)), self.posteriors
        return choose(self.directions, share * first + (1 - share) * second)


def hold_contest(
    scene: Scene, links: Sequence[Link], start: Root, torso: Torso, posture: bool
) -> Contest:
    """Run the competing filters of links that hang from `start`, and weigh them."""
    branches = depth_priors.find_branches(scene, links, start.smooth)
    motion = _motion(scene, branches)
    lattice = build_lattice(steady_limb(scene, links, start), motion)
    costs = depth_priors.costs(scene, branches, torso, posture)
    initial = _initial_evidence(scene, links, start.smooth[0], lattice.directions, motion.speed)
    # The other evidence errs in proportion to its length, and must not outvote a clear start.
    initial *= max(2.0, len(scene.times) / _START)
    weighed = []
    for cost in costs:
        evidence = -cost[:, branch_of_label(len(links))]
        evidence[:_SETTLING] += initial
        weighed.append(weigh(lattice.likelihood, evidence))
    (first, for_first), (second, for_second) = weighed[0], weighed[-1]
    return Contest(branches, lattice.directions, (first, second), for_first - for_second)


def _motion(scene: Scene, branches: depth_priors.Branches) -> Motion:
    lively = [
        liveliness(scene, link, branches.points[:, :, i].mean(axis=1), order=2)
        for i, link in enumerate(branches.links)
    ]
    noise = np.column_stack([own.noise for own in lively])
    noise += _SHARED * (noise.mean(axis=1, keepdims=True) - noise)
    return Motion(noise, np.array([own.speed for own in lively]))


def _initial_evidence(
    scene: Scene, links: Sequence[Link], root: Array, directions: Array, speed: Array
) -> Array:
    """(frames, labels) the log likelihood of the rig's initial positions.

    It is shared among the first frames, since filters change sides cheaply until they settle.
    """
    clock = scene.clock[:_SETTLING, None]
    points, variance = root, np.full(clock.shape, scene.rig.initial_noise**2)
    evidence = np.zeros((len(clock), directions.shape[1]))
    for i, link in enumerate(links):
        points = points + link.length * directions[:_SETTLING, :, i]
        variance += speed[i] * (link.length * clock) ** 2
        if (stated := scene.initial(link.child)) is not None:
            evidence -= 0.5 * np.sum((points - stated) ** 2, axis=-1) / variance
    return evidence / len(clock)
