"""The default for one camera: multi-hypothesis Riemannian filtering, then smoothing."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from estimators.monocular.lifter import Lifted, Lifter
from estimators.monocular.preprocessing import preprocess
from estimators.monocular.scene import Root, Scene
from estimators.riemannian import depth_priors
from estimators.riemannian.forward_backward import Choice, discount
from estimators.riemannian.limbs import process_noise, smoothed_limb
from estimators.riemannian.multi_hypothesis import Hypotheses, compare_hypotheses
from estimators.riemannian.smoother import ORDER, Smoothed, smooth
from estimators.riemannian.torso import find_torso
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.progress import progress
from kinefit.rig import Link

_MOST_TOGETHER = 8  # links that are smoothed as one; time and memory grow with their square

Decide = Callable[[Sequence[Link], Root], tuple[depth_priors.Branches, Choice]]


@dataclass
class RiemannianEKF(Lifter):
    """Keeps a filter for each way that a limb's depth can go, compares them over the whole
    recording, and smooths the winner. It needs no initial pose and no process noise.

    Attributes:
        rig: the camera and the links, as from `kinefit.rig.load_rig`.
        posture: prefer the postures of limbs on a torso: pointing away from the neighbouring
            limb, bending one way about the line to it, and not folded flat. Turn it off for a
            machine.
    """

    _: KW_ONLY
    posture: bool = True

    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        scene = preprocess(scene)
        torso = find_torso(scene)
        compare = partial(compare_hypotheses, scene, torso=torso, posture=self.posture)
        tops = [link for link in scene.links if link.parent in scene.roots]
        lifted = Lifted({name: root.smooth for name, root in scene.roots.items()})
        compared: dict[Link, Hypotheses] = {}

        def decide(pair: Sequence[Link], start: Root) -> tuple[depth_priors.Branches, Choice]:
            hypotheses = compared.get(pair[0]) or compare(pair, start)
            odds = {top.parent: own.odds for top, own in compared.items()}
            return hypotheses.branches, hypotheses.decide(torso.bending_prior(pair[0].parent, odds))

        with progress("Lifting", 2 * len(tops), "step") as advance:
            for link in tops:
                compared[link] = compare(_with_child(scene, link), scene.roots[link.parent])
                advance(1)
            for link in tops:
                _lift_limb(scene, [link, *scene.below(link.child)], decide, lifted)
                advance(1)
        return scene, lifted


def _lift_limb(scene: Scene, limb: Sequence[Link], decide: Decide, lifted: Lifted) -> None:
    """Settle the links from the root down, each together with a child; then smooth all."""
    top, root = limb[0].parent, scene.roots[limb[0].parent]
    directions: dict[str, Array] = {}
    near = {top: np.zeros((len(scene.times), 3))}  # the variance within the chosen branch
    far = {top: near[top] + root.error[:, None]}  # and what the root and other branches add
    for link in limb:
        if link.child in directions:
            continue
        pair = _with_child(scene, link)
        start = root if link.parent == top else _settled(scene, link.parent, lifted)
        branches, choice = decide(pair, start)
        found = _smooth(scene, pair, start, choice.directions)
        last = not scene.below(pair[-1].child)
        for i, (parent, child, length) in enumerate(pair if last else pair[:1]):
            directions[child] = found.directions[:, i]
            lifted.joints[child] = lifted.joints[parent] + length * directions[child]
            chance, variance = _alternatives(scene, branches, choice, i)
            lifted.mirror[child] = np.maximum(chance, lifted.mirror.get(link.parent, 0.0))
            near[child] = near[link.parent] + found.variance[:, i]
            far[child] = far[link.parent] + variance
    if 2 < len(limb) <= _MOST_TOGETHER:
        found = _smooth(scene, limb, root, np.stack([directions[k.child] for k in limb], axis=1))
        for i, (parent, child, length) in enumerate(limb):
            lifted.joints[child] = lifted.joints[parent] + length * found.directions[:, i]
            near[child] = found.variance[:, i]
    lifted.variance |= {link.child: near[link.child] + far[link.child] for link in limb}


def _with_child(scene: Scene, link: Link) -> list[Link]:
    """A link, and the longest one on its far end if there is one."""
    children = [child for child in scene.links if child.parent == link.child]
    return [link, *sorted(children, key=lambda child: -child.length)[:1]]


def _settled(scene: Scene, name: str, lifted: Lifted) -> Root:
    """A lifted joint as the root of the links below, about as noisy as its image."""
    points = lifted.joints[name]
    variance = np.minimum(scene.variance(name)[:, 0] * np.sum(points**2, axis=1), 0.05**2) / 4
    return Root(points, variance, points, variance, np.ones(len(points), dtype=bool))


def _smooth(scene: Scene, links: Sequence[Link], root: Root, directions: Array) -> Smoothed:
    points, noises = {links[0].parent: root.smooth}, []
    for i, link in enumerate(links):
        points[link.child] = points[link.parent] + link.length * directions[:, i]
        noises.append(process_noise(scene, link, points[link.parent], ORDER))
    return smooth(smoothed_limb(scene, links, root), directions, noises)


def _alternatives(
    scene: Scene, branches: depth_priors.Branches, choice: Choice, i: int
) -> tuple[Array, Array]:
    """The probability that link i ends somewhere else, and the variance that this adds."""
    ends = branches.points[:, :, i + 1]
    chosen = ends[np.arange(len(ends)), choice.branch, None]
    offsets = (ends - chosen) @ scene.rotation.swapaxes(1, 2)
    distinct = np.linalg.norm(offsets, axis=2) > TUNING.distinct * branches.links[i].length
    nearer = np.abs(np.log(np.sum(ends**2, axis=2) / np.sum(chosen**2, axis=2))) / 2
    probability = discount(choice, np.nan_to_num(nearer) * distinct)
    variance = np.einsum("kb,kbi->ki", probability, offsets**2)
    return np.sum(probability * distinct, axis=1), variance
