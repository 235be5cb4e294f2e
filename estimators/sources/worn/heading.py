"""Where the subject faced, in each sensor's world, as the motion shows.

Seen from a segment, gravity sways mostly in the sagittal plane, whatever way the subject turns.
That gives the forward axis; which way the segment tips the furthest gives its sign.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.worn.tuning import TUNING
from kinefit.anatomy import Part
from kinefit.arrays import Array

# Whether a part's lower end swings mostly forward from standing, or back.
_SENSES = {"thigh": 1, "shank": -1, "foot": -1, "forearm": 1, "hand": 1, "trunk": -1}


class Headings(NamedTuple):
    """Radians about z, from x."""

    common: float
    own: dict[str, float]  # of the sensors that disagree with the rest


def tipping(standing: Rotation, moving: Rotation) -> Array:
    """(frames,) complex: the way, in the standing world, and the angle that its lower end tips."""
    up = standing.apply(moving.apply([0.0, 0.0, 1.0], inverse=True))
    across = up[:, 0] + 1j * up[:, 1]
    return np.exp(1j * np.angle(across)) * np.arctan2(np.abs(across), up[:, 2])


def swing(tips: Array) -> complex:
    """The way that a segment tips the furthest, times how far its swing outdoes its sway."""
    excess = np.mean(tips**2) if len(tips) else 0.0
    axis = np.sqrt(excess + 0j)
    return complex(axis * np.sign(np.sum((tips * axis.conjugate()).real ** 3)))


def find_headings(tips: Mapping[str, Array], parts: Mapping[str, Part | None]) -> Headings | None:
    """The forward direction that most limbs agree on; None if none of them moves."""
    votes = {
        label: _SENSES[part.kind] * swing(tips[label])
        for label, part in parts.items()
        if part is not None and part.kind in _SENSES
    }
    votes = {label: vote for label, vote in votes.items() if abs(vote) > TUNING.least_swing}
    legs = {
        x: v for x, v in votes.items() if (p := parts[x]) and p.kind in ("thigh", "shank", "foot")
    }
    if not votes:
        return None
    ways = list((legs or votes).values())
    agreed = max((_near(way, ways) for way in ways), key=lambda near: (len(near), abs(sum(near))))
    common = sum(agreed)
    apart = {x: v for x, v in legs.items() if not _near(common, [v]) and abs(v) > TUNING.sure_swing}
    return Headings(float(np.angle(common)), {x: float(np.angle(v)) for x, v in apart.items()})


def _near(way: complex, ways: Sequence[complex]) -> list[complex]:
    return [other for other in ways if abs(np.angle(other / way)) < TUNING.same_heading]
