"""Frames in which a detector exchanged a person's left and right."""

from dataclasses import replace

import numpy as np

from estimators.riemannian.forward_backward import forward_backward
from estimators.video.factors import detector_loss
from estimators.video.footage import Footage
from estimators.video.tuning import TUNING
from kinefit.arrays import Array

_FEET = ("Ankle", "BigToe", "SmallToe", "Heel")
_GROUPS = (
    ("Hip", "Knee", *_FEET),
    ("Shoulder", "Elbow", "Wrist"),
    ("Knee", *_FEET),
    _FEET,
    ("Elbow", "Wrist"),
)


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


def _costs(offsets: Array, spread: Array | float) -> Array:
    """(2, frames) from (2, frames, points, 2), over the points that both sides have."""
    squares = np.sum(offsets**2, axis=-1) / spread**2
    return detector_loss(squares)[0].sum(axis=-1, where=np.isfinite(squares).all(axis=0))
