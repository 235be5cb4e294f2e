"""The default for one camera: competing Riemannian filters, weighed and smoothed."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from estimators.monocular.lifter import Lifted, Lifter
from estimators.monocular.scene import Root, Scene
from estimators.monocular.tidying import tidy
from estimators.riemannian import cues
from estimators.riemannian.hypotheses import Lattice, Motion, build_lattice
from estimators.riemannian.limbs import build_limb, liveliness
from estimators.riemannian.smoother import ORDER, Smoothed, smooth
from estimators.riemannian.weighing import Choice, branch_of_label, choose
from kinefit.arrays import Array
from kinefit.progress import progress
from kinefit.rig import Link

_DISTINCT = 0.25  # of a link's length: how far apart two solutions must be to count as two
_SHARED = 0.3  # of the process noise that two joined links have in common


@dataclass
class RiemannianEKF(Lifter):
    """Keeps a filter for each way that a limb's depth can go, weighs them over the whole
    recording, and smooths the winner. It needs no initial pose and no process noise.

    Attributes:
        posture: prefer the postures of limbs on a torso: pointing away from the neighbouring
            limb, bending about the line to it, and not folded flat. Turn it off for a machine.
    """

    _: KW_ONLY
    posture: bool = True

    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        scene = tidy(scene)
        torso = cues.torso_rotation(scene)
        lifted = Lifted({name: root.smooth for name, root in scene.roots.items()})
        with progress("lifting", len(scene.links), "link") as advance:
            for link in (link for link in scene.links if link.parent in scene.roots):
                limb = [link, *scene.below(link.child)]
                self._lift_limb(scene, limb, torso, lifted)
                advance(len(limb))
        return scene, lifted

    def _lift_limb(
        self, scene: Scene, limb: Sequence[Link], torso: Array | None, lifted: Lifted
    ) -> None:
        """Settle the links from the root down, each with a child as witness; then smooth all."""
        root, frames = scene.roots[limb[0].parent], len(scene.times)
        directions: dict[str, Array] = {}
        spread = {limb[0].parent: np.zeros((frames, 3))}
        for link in limb:
            if link.child in directions:
                continue
            pair = [link, *_witness(scene, link)]
            start = root if link is limb[0] else _settled(scene, link.parent, lifted)
            branches = cues.find_branches(scene, pair, start.smooth)
            choice = self._choose(scene, branches, start, torso)
            found = _smooth(scene, pair, start, choice.directions)
            last = not scene.below(pair[-1].child)
            for i, (parent, child, length) in enumerate(pair if last else pair[:1]):
                directions[child] = found.directions[:, i]
                lifted.joints[child] = lifted.joints[parent] + length * directions[child]
                chance, variance = _rivals(scene, branches, choice, i)
                lifted.mirror[child] = np.maximum(chance, lifted.mirror.get(link.parent, 0.0))
                spread[child] = spread[link.parent] + variance
        if len(limb) > 2:
            found = _smooth(scene, limb, root, np.stack([directions[k.child] for k in limb], 1))
        for i, (parent, child, length) in enumerate(limb):
            lifted.joints[child] = lifted.joints[parent] + length * found.directions[:, i]
            lifted.variance[child] = found.variance[:, i] + spread[child] + root.error[:, None]

    def _choose(
        self, scene: Scene, branches: cues.Branches, start: Root, torso: Array | None
    ) -> Choice:
        links = branches.links
        lively = [
            liveliness(scene, link, branches.points[:, :, i].mean(axis=1), order=2)
            for i, link in enumerate(links)
        ]
        noise = np.column_stack([own.noise for own in lively])
        noise += _SHARED * (noise.mean(axis=1, keepdims=True) - noise)
        motion = Motion(noise, np.array([own.speed for own in lively]))
        lattice = build_lattice(build_limb(scene, links, start), motion)
        cost = np.zeros(branches.points.shape[:2])
        for name, cue in cues.measure_cues(scene, branches, torso).items():
            if self.posture or name not in cues.POSTURE:
                cost += cues.WEIGHTS[name] * cue
        evidence = -cost[:, branch_of_label(len(links))]
        evidence[0] += _initial_evidence(scene, links, start, lattice)
        return choose(lattice, evidence)


def _witness(scene: Scene, link: Link) -> list[Link]:
    """The longest link on a link's far end, if there is one."""
    children = [child for child in scene.links if child.parent == link.child]
    return sorted(children, key=lambda child: -child.length)[:1]


def _settled(scene: Scene, name: str, lifted: Lifted) -> Root:
    """A lifted joint as the root of the links below, about as noisy as its image."""
    points = lifted.joints[name]
    variance = np.minimum(scene.variance(name)[:, 0] * np.sum(points**2, axis=1), 0.05**2)
    return Root(points, variance, points, variance, np.ones(len(points), dtype=bool))


def _smooth(scene: Scene, links: Sequence[Link], root: Root, directions: Array) -> Smoothed:
    points, lively = {links[0].parent: root.smooth}, []
    for i, link in enumerate(links):
        points[link.child] = points[link.parent] + link.length * directions[:, i]
        lively.append(liveliness(scene, link, points[link.parent], ORDER))
    return smooth(build_limb(scene, links, root), directions, lively)


def _initial_evidence(scene: Scene, links: Sequence[Link], start: Root, lattice: Lattice) -> Array:
    """(labels,) the log likelihood of the rig's initial positions."""
    points = start.smooth[0]
    evidence = np.zeros(lattice.directions.shape[1])
    for i, link in enumerate(links):
        points = points + link.length * lattice.directions[0, :, i]
        if (stated := scene.initial(link.child)) is not None:
            evidence -= 0.5 * np.sum((points - stated) ** 2, axis=1) / scene.rig.initial_noise**2
    return evidence


def _rivals(scene: Scene, branches: cues.Branches, choice: Choice, i: int) -> tuple[Array, Array]:
    """The probability that link i ends somewhere else, and the variance that this adds."""
    ends = branches.points[:, :, i + 1]
    offsets = (ends - ends[np.arange(len(ends)), choice.branch, None]) @ scene.rotation.swapaxes(
        1, 2
    )
    distinct = np.linalg.norm(offsets, axis=2) > _DISTINCT * branches.links[i].length
    variance = np.einsum("kb,kbi->ki", choice.probability, offsets**2)
    return np.sum(choice.probability * distinct, axis=1), variance
