"""The depth of limbs that one camera alone sees, by the bank of Riemannian filters."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from estimators.monocular.scene import Scene, build_scene
from estimators.riemannian.multi_hypothesis import compare_hypotheses
from estimators.riemannian.torso import Torso
from estimators.video.footage import Footage
from estimators.video.keyframes import Alternatives
from estimators.video.limbs import Limbs
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.recording import Recording
from kinefit.rig import Camera, Link, Rig


def choose_branches(
    subject: Subject, footage: Footage, states: Array
) -> tuple[Array, dict[int, Alternatives]]:
    """The states with each limb on its most probable branch, and by limb the branches that the
    cameras leave open."""
    limbs = Limbs(subject, states)
    branches = limbs.branches(footage)
    logs = -limbs.posture_costs(branches)
    directions, alternatives = limbs.directions.copy(), {}
    for i, places in enumerate(subject.places):
        seen = footage.seen[:, :, places[1:]]
        fixed = (seen.sum(axis=1) > 1).all(axis=1)
        directions[fixed, i] = branches[fixed, i, 0]
        alone = seen.any(axis=2) & ~fixed[:, None]
        if alone.any(axis=1).mean() < 0.3:
            continue
        c = int(alone.sum(axis=0).argmax())
        scene = _scene(footage, c, limbs, i, places)
        posture = logsumexp(logs[:, i // 2], axis=2 - i % 2)
        posture += np.where(fixed[:, None], _triangulated(branches[:, i], footage, c, places), 0)
        seconds = min(footage.period, 1 / TUNING.keyframe_rate)
        prior = -TUNING.posture_rate * seconds * posture
        root = scene.roots[scene.links[0].parent]
        choice = compare_hypotheses(
            scene, scene.links, root, Torso(None, {}, {}), False, prior
        ).decide()
        used = seen[:, c] & ~fixed[:, None]
        lifted = choice.directions @ footage.cameras[c].axes
        directions[:, i] = np.where(used[..., None], lifted, directions[:, i])
        others = np.repeat(limbs.directions[None], 4, axis=0)
        others[:, :, i] = branches[:, i].swapaxes(0, 1)
        poses = np.stack([limbs.aimed(own) for own in others], axis=1)
        alternatives[i] = Alternatives(footage.times, poses, choice.probability)
    return limbs.aimed(directions), alternatives


def _triangulated(branches: Array, footage: Footage, c: int, places: Array) -> Array:
    """(frames, 4) the log likelihood of each branch, where other cameras show the depth."""
    rays = footage.cameras[c].rays(np.nan_to_num(footage.points[:, c, places[1:]]))
    away = np.sum(branches[:, 0] * rays, axis=-1)
    signs = 2 * (np.arange(4)[:, None] >> np.arange(2) & 1) - 1
    return 20 * away @ signs.T


def _scene(footage: Footage, c: int, limbs: Limbs, limb: int, places: Array) -> Scene:
    """One limb in one camera's frame, on the hip or shoulder that the whole body's fit gave."""
    camera = footage.cameras[c]
    names = [footage.keypoints[place] for place in places]
    links = [Link(names[i], names[i + 1], limbs.lengths[limb, i]) for i in range(2)]
    noise = footage.noise[:, c, places[1:]]
    root = camera.to_camera(limbs.points[:, limb, :1])
    root[..., 2] = np.maximum(root[..., 2], 0.1)
    points = {
        name: camera.focal * footage.points[:, c, p]
        for name, p in zip(names[1:], places[1:], strict=False)
    }
    rig = Rig(
        Camera(camera.focal, camera.focal, 0, 0), links, pixel_noise=camera.focal * noise.min()
    )
    scene = build_scene(rig, Recording(footage.times, root, names[:1], image_points=points))
    weight = {
        n: scene.weight[n] * (noise.min() / own) ** 2
        for n, own in zip(names[1:], noise.T, strict=False)
    }
    return replace(scene, weight=weight)
