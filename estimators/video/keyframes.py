"""Where a person is and which way they face: a path through many starts in each keyframe."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.riemannian.forward_backward import forward_backward
from estimators.video.factors import video_problem
from estimators.video.footage import Footage
from estimators.video.limbs import Limbs
from estimators.video.person import stand_upright
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import rest_motion

_BATCH = 600  # poses that are refined together
_LIMB_WEIGHT = 0.03  # of a point of the trunk, in placing a body whose limbs are at rest


class Alternatives(NamedTuple):
    """Poses that explain the same images."""

    times: Array
    states: Array  # (frames, alternatives, coordinates)
    probability: Array  # (frames, alternatives)


def search(subject: Subject, keyframes: Footage) -> tuple[Subject, Array, Alternatives]:
    """The subject stood upright, each keyframe's pose on the best path, and all the candidates."""
    count = len(keyframes.times)
    parts = np.array_split(np.arange(count), -(-count * TUNING.starts // _BATCH))
    found = [_candidates(subject, keyframes.select(part)) for part in parts]
    states, costs = (np.concatenate(own) for own in zip(*found, strict=True))
    points = subject.keypoints(states)[:, :, :12]
    points -= points[:, :, ::3].mean(axis=2, keepdims=True)
    # Candidates that found the same pose share its probability.
    apart = np.square(points[:, :, None] - points[:, None]).sum(axis=-1).max(axis=-1)
    alike = np.exp(-apart / TUNING.distinct**2).sum(axis=2)
    evidence = -TUNING.posture_rate / TUNING.keyframe_rate * costs - np.log(alike)
    moved = np.square(points[1:, :, None] - points[:-1, None]).sum(axis=-1)
    usual = TUNING.distinct**2 * np.diff(keyframes.times) * TUNING.keyframe_rate
    steps = np.zeros(apart.shape)
    steps[1:] = -np.log1p(moved / usual[:, None, None, None]).sum(axis=-1)
    probability = forward_backward(steps, evidence)[0]
    path = _best_path(steps, np.log(probability + 1e-12))
    subject, states = stand_upright(subject, states)
    return (
        subject,
        states[np.arange(count), path],
        Alternatives(keyframes.times, states, probability),
    )


def _candidates(subject: Subject, keyframes: Footage) -> tuple[Array, Array]:
    """(keyframes, candidates, coordinates) and their costs, by successive halving."""
    states = _starts(subject, keyframes)
    for iterations, halvings in ((2, 1), (3, 2), (6, 2)):
        count, starts, size = states.shape
        repeated = keyframes.select(np.repeat(np.arange(count), starts))
        start = Limbs(subject, states.reshape(-1, size)).most_usual(repeated)
        found, costs = video_problem(subject, repeated).solve_frames(start, iterations, 5.0)
        costs = costs.reshape(count, starts)
        best = np.argsort(costs, axis=1)[:, : TUNING.starts >> halvings]
        states = np.take_along_axis(found.reshape(states.shape), best[..., None], axis=1)
    return states, np.take_along_axis(costs, best, axis=1)


def _starts(subject: Subject, keyframes: Footage) -> Array:
    """(keyframes, starts, coordinates): the rest pose, seen from all around by the camera that sees
    the most, and each time rolled, scaled and shifted onto the image."""
    rest, index = rest_motion(subject.model), np.arange(TUNING.starts)
    height, turn = 0.9 * (1 - (2 * index + 1) / len(index)), np.pi * (3 - np.sqrt(5)) * index
    angles = np.column_stack([turn, np.arccos(height)])
    views, body = Rotation.from_euler("zx", angles), subject.keypoints(rest)[0]
    flat = (body @ views.as_matrix().swapaxes(1, 2))[..., :2] @ [1, 1j]  # (starts, keypoints)
    firm = ("Hip", "Shoulder", "Nose", "Eye", "Ear")
    weight = keyframes.seen * [1 if n.endswith(firm) else _LIMB_WEIGHT for n in keyframes.keypoints]
    states = np.tile(rest, (len(weight), len(index), 1))
    for k, c in enumerate(weight.sum(axis=2).argmax(axis=1)):
        camera, own = keyframes.cameras[c], weight[k, c] / weight[k, c].sum()
        rays = np.nan_to_num(camera.rays(keyframes.points[k, c]))
        facing = Rotation.align_vectors(own @ rays, [0, 0, 1])[0]
        local = facing.apply(rays, inverse=True)
        image = local[:, :2] @ [1, 1j] / np.maximum(local[:, 2], 0.1)
        centred = flat - (flat @ own)[:, None]
        roll = np.angle(centred.conj() @ (own * image))
        depth = np.sqrt(np.abs(centred) ** 2 @ own / (np.abs(image) ** 2 @ own + 1e-12))
        pelvis = facing * Rotation.from_rotvec(np.outer(roll, [0, 0, 1])) * views
        centre = camera.centre + np.outer(depth, facing.apply([0, 0, 1]))
        states[k, :, :3], states[k, :, 3:6] = centre - pelvis.apply(own @ body), pelvis.as_rotvec()
    return states


def _best_path(steps: Array, evidence: Array) -> Array:
    """Viterbi's path; `steps` is (frames, label, label before)."""
    total, before = evidence[0], np.zeros(evidence.shape, dtype=int)
    for k in range(1, len(evidence)):
        before[k] = (total + steps[k]).argmax(axis=1)
        total = (total + steps[k]).max(axis=1) + evidence[k]
    path = [int(total.argmax())]
    for choices in before[:0:-1]:
        path.append(choices[path[-1]])
    return np.array(path[::-1])
