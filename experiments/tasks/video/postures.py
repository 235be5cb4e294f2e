"""CMU's motions under OpenPose's names, and the prior on posture that is fitted to them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.mixture import GaussianMixture

from estimators.monocular.scene import unit
from estimators.video.person import JOINTS, LIMBS, TEMPLATE_HEIGHT, build_person, span_ratios
from estimators.video.posture import PAIRS, Mixture, mirrored
from experiments.tasks.leonardos.people import Motion
from kinefit.arrays import Array

_NOVEL = 0.15  # how far a posture must be from the last one that was kept, as a vector


def keypoint_motion(motion: Motion) -> Motion:
    """A trial with its joints under OpenPose's names, and z up."""
    times, joints, up = motion
    order = [2, 0, 1] if up == "y" else [0, 1, 2]
    named = {n: joints[f"{n[1:].lower()}_{n[0].lower()}"][:, order] for n in JOINTS}
    return Motion(times, named, "z")


def standing_height(motion: Motion) -> float:
    """In metres, by the template's proportions."""
    points = np.stack([motion.joints[name] for name in JOINTS], axis=1)
    return TEMPLATE_HEIGHT * float(span_ratios(build_person((), TEMPLATE_HEIGHT, 0), points).mean())


def postures(motion: Motion) -> Array:
    """(pairs, frames, 4, 3) in axes from the trunk's length and the hips' or shoulders' line."""
    points = np.array([[motion.joints[name] for name in limb] for limb in LIMBS])
    up = points[2:, 0].mean(axis=0) - points[:2, 0].mean(axis=0)
    found = []
    for pair in (points[:2], points[2:]):
        left = unit(pair[0, 0] - pair[1, 0])
        forward = unit(np.cross(left, up))
        links = unit(np.diff(pair, axis=1)).reshape(4, -1, 3).swapaxes(0, 1)
        found.append(links @ np.stack([forward, left, np.cross(forward, left)], axis=2))
    return np.array(found)


def fit_postures(motions: Iterable[Motion], components: int, blur: float) -> list[Mixture]:
    """One side's components of each pair's mixture. `blur`, in radians, is added to every spread,
    since a few people show few of the postures that there are."""
    mixtures = []
    for own in zip(*map(postures, motions), strict=True):
        samples = np.concatenate([_novel(trial) for trial in own])
        # Of a posture and its mirror image, keep that whose left limb is farther forward.
        leading = samples[:, :2, 0].sum(axis=1) > samples[:, 2:, 0].sum(axis=1)
        samples = np.where(leading[:, None, None], samples, mirrored(samples))
        found = GaussianMixture(components, reg_covar=blur**2, random_state=0)
        found.fit(samples.reshape(len(samples), -1))
        mixtures.append(Mixture(found.weights_, found.means_, found.covariances_))
    return mixtures


def as_rows(mixtures: Sequence[Mixture]) -> Iterator[dict[str, Any]]:
    """The rows of estimators/video/posture.csv: each scale matrix as its Cholesky factor."""
    for pair, mixture in zip(PAIRS, mixtures, strict=True):
        for weight, mean, scale in zip(mixture.weights, mixture.means, mixture.scales, strict=True):
            lower = np.linalg.cholesky(scale)[np.tril_indices(len(scale))]
            row = {"format_version": 1, "pair": pair, "weight": round(weight, 4)}
            for key, values in (("mean", mean), ("factor", lower)):
                row |= {f"{key}_{i}": round(value, 3) for i, value in enumerate(values)}
            yield row


def _novel(trial: Array) -> Array:
    """Postures spaced along the motion, so that standing still does not outweigh the rest."""
    travelled = np.cumsum(np.linalg.norm(np.diff(trial, axis=0).reshape(-1, 12), axis=1))
    return trial[np.unique(travelled // _NOVEL, return_index=True)[1]]
