"""A detector's mistakes between a person's left and right."""

from dataclasses import replace
from itertools import product

import numpy as np

from estimators.monocular.preprocessing import excursions
from estimators.monocular.scene import unit
from estimators.riemannian.forward_backward import forward_backward
from estimators.video.factors import detector_loss
from estimators.video.footage import Footage
from estimators.video.tuning import TUNING
from kinefit.arrays import Array

_FEET = ("Ankle", "BigToe", "SmallToe", "Heel")
_OUTER = (("Knee", *_FEET), ("Elbow", "Wrist"))
_GROUPS = (("Hip", *_OUTER[0]), ("Shoulder", *_OUTER[1]), _OUTER[0], _FEET, _OUTER[1])


def unflip(footage: Footage, expected: Array | None = None) -> tuple[Footage, Array]:
    """Put the sides right, by a hidden Markov model: a flip starts and ends with a jump.

    Args:
        expected: like the footage's points, where a fit to several cameras puts them. That also
            shows a flip that lasts.

    Returns:
        The footage, and a mask like `seen` of the samples that were exchanged.
    """
    points, noise, names = footage.points.copy(), footage.noise.copy(), footage.keypoints
    flipped, steps = np.zeros(noise.shape, dtype=bool), np.diff(footage.times)[:, None]
    for group in _GROUPS:
        parts = [part for part in group if {f"L{part}", f"R{part}"} <= {*names}]
        own = [names.index(side + part) for side in "LR" for part in parts]
        twins = np.roll(own, len(parts))
        for c in range(len(footage.cameras)):
            sides = np.stack([points[:, c, own], points[:, c, twins]])
            usual = float(np.median(noise[:, c, own]))
            spread = usual * np.hypot(1.0, TUNING.limb_speed * steps / TUNING.error)
            stay, change = _costs(sides[:, 1:] - sides[0, :-1], spread)
            jumps = np.zeros((len(points), 2, 2))
            jumps[1:, 0, 1] = jumps[1:, 1, 0] = stay - change - TUNING.flip_cost
            evidence = np.tile([0.0, -TUNING.flip_rate * footage.period], (len(points), 1))
            if expected is not None:
                share = min(footage.period / TUNING.memory, 1.0)
                evidence = evidence - share * _costs(sides - expected[:, c, own], usual).T
            frames = np.flatnonzero(forward_backward(jumps, evidence)[0][:, 1] > 0.5)[:, None]
            points[frames, c, own] = points[frames, c, twins]
            noise[frames, c, own] = noise[frames, c, twins]
            flipped[frames, c, own] ^= True
    return replace(footage, points=points, noise=noise), flipped


def find_strays(footage: Footage) -> Array:
    """Like `seen`: brief stretches in which a detector took a limb for its twin, or for another's.

    The other limb moves in its own way, so the jump back need not undo the jump away.
    """
    strays, names = np.zeros(footage.noise.shape, dtype=bool), footage.keypoints
    for c, side, group in product(range(len(footage.cameras)), "LR", _OUTER):
        own = [names.index(side + part) for part in group if side + part in names]
        noise = float(np.median(footage.noise[:, c, own]))
        for joints in (own[:2], own[1:2]):  # the middle joint is often hidden meanwhile
            points = footage.points[:, c, joints].reshape(len(strays), -1)
            seen = np.asarray(np.isfinite(points).all(axis=1), dtype=float)
            strays[:, c, own] |= excursions(footage.times, points, seen, noise, False)[:, None]
    return strays & footage.seen


def twin(keypoint: str) -> str:
    """The same keypoint of a person's other side."""
    return {"L": "R", "R": "L"}.get(keypoint[0], keypoint[0]) + keypoint[1:]


def is_mirrored(footage: Footage) -> bool:
    """Whether the cameras show a person whose left and right are exchanged throughout.

    Forward is then backward: knees, toes and nose lie behind the hips, heels and shoulders.
    """
    points = dict(zip(footage.keypoints, footage.triangulated().swapaxes(0, 1), strict=True))
    middle = {name[1:]: (p + points[twin(name)]) / 2 for name, p in points.items()}
    up = unit(middle["Shoulder"] - middle["Hip"])
    left = sum(points[f"L{part}"] - middle[part] for part in ("Hip", "Shoulder"))
    forward, reach = (
        unit(np.cross(left, up)),
        np.linalg.norm(middle["Shoulder"] - middle["Hip"], axis=1),
    )
    cues = (
        middle["Knee"] - (middle["Hip"] + middle["Ankle"]) / 2,
        middle["BigToe"] - middle["Heel"],
        points["Nose"] - middle["Shoulder"],
    )
    ahead = [np.sum(cue * forward, axis=1) / reach for cue in cues]
    usual = [np.nanmedian(own) for own in ahead if np.isfinite(own).any()]
    # The trunk is about half a metre long, so a detector's error is twice as many of its lengths.
    return bool(usual and max(usual) < 2 * TUNING.error and sum(usual) < -4 * TUNING.error)


def _costs(offsets: Array, spread: Array | float) -> Array:
    """(2, frames) from (2, frames, points, 2), over the points that both sides have."""
    squares = np.sum(offsets**2, axis=-1) / spread**2
    return detector_loss(squares)[0].sum(axis=-1, where=np.isfinite(squares).all(axis=0))
