"""Where the subject faced, in each sensor's world, as the user says or the motion shows.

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
from kinefit.errors import InputError, unknown
from kinefit.kinematics.vertical import direction
from kinefit.labels import match_labels

# Whether a part's lower end swings mostly forward from standing, or back.
_SENSES = {"thigh": 1, "shank": -1, "foot": -1, "forearm": 1, "hand": 1, "trunk": -1}
_LEG = ("thigh", "shank", "foot")

Parts = Mapping[str, Part | None]


class Headings(NamedTuple):
    """Radians about z, from x."""

    common: float
    own: dict[str, float]  # of the sensors that disagree with the rest
    doubt: str | None = None  # why the common one may be wrong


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


def stated_heading(heading: float | str, standing: Mapping[str, Rotation]) -> Headings:
    """From degrees, or from the sensor's axis that points forward, as in "pelvis_imu:-z"."""
    name, colon, axis = str(heading).rpartition(":")
    if not colon:
        try:
            degrees = float(heading)
        except ValueError:
            degrees = np.nan
        if not np.isfinite(degrees):
            raise InputError(
                f"--heading is degrees or SENSOR:AXIS, as in pelvis:+z, not {heading!r}"
            )
        return Headings(float(np.radians(degrees)), {})
    if (label := match_labels([name], standing).get(name)) is None:
        raise unknown("sensor in --heading:", name, standing)
    if not (forward := _level(standing[label].apply(direction(axis)))):
        raise InputError(f"--heading: {axis} of {label} points up or down while the subject stands")
    return Headings(float(np.angle(forward)), {})


def find_headings(
    tips: Mapping[str, Array], parts: Parts, standing: Mapping[str, Rotation]
) -> Headings:
    """The forward direction that the limbs agree on, and the legs' sensors that have another.

    Limbs that do not keep to one plane, as in circling a hip, show it only roughly. A sensor on
    the pelvis lies flat on the back, so its z axis then points forward or backward.
    """
    votes = {
        label: _SENSES[part.kind] * swing(tips[label])
        for label, part in parts.items()
        if part is not None and part.kind in _SENSES
    }
    votes = {label: vote for label, vote in votes.items() if abs(vote) > TUNING.sure_swing / 2}
    legs = {x: vote for x, vote in votes.items() if (part := parts[x]) and part.kind in _LEG}
    ways = list((legs or votes).values())
    agreed = max(
        (_near(way, ways) for way in ways), key=lambda near: (len(near), abs(sum(near))), default=[]
    )
    common, knees = sum(agreed), knees_among(parts)
    apart = {x: v for x, v in legs.items() if not _near(common, [v]) and abs(v) > TUNING.sure_swing}
    # A sensor has a heading of its own only if that makes hinges of the joints beside it.
    turned = {x: tips[x] * np.exp(1j * np.angle(common / way)) for x, way in apart.items()}
    own = {
        label: float(np.angle(way))
        for label, way in apart.items()
        if _strain({**tips, **turned}, parts, label, common)
        < _strain(tips, parts, label, common) / 2
    }
    moving = [{**tips, **{x: turned[x] for x in own}}[label] for label in legs or votes]
    if common and _is_planar(moving, common):
        return Headings(float(np.angle(common)), own)
    # A knee bends one way only, so the shank tips backward from the thigh whatever the hip does.
    bends = [np.sum((bend := tips[a] - tips[b]) * np.abs(bend)) / len(bend) for a, b in knees]
    rough = sum(bends) if abs(sum(bends)) > TUNING.sure_swing**2 else common
    pelvis = next((label for label, part in parts.items() if part == Part("pelvis")), None)
    back = 0j if pelvis is None else _level(standing[pelvis].apply([0.0, 0.0, 1.0]))
    if rough and back and (near := _near(rough, [back, -back])):
        return Headings(float(np.angle(near[0])), {})
    if rough:
        both = len(bends) == 2 and min(map(abs, bends)) > TUNING.sure_swing**2
        agree = both and abs(np.angle(bends[0] / bends[1])) < TUNING.same_heading / 2
        doubt = None if agree else "The limbs swing in no one plane, and no two knees agree"
        return Headings(float(np.angle(rough)), {}, doubt)
    if not back:
        raise InputError("no limb shows which way the subject faces; add a walk, or give --heading")
    doubt = f"No limb swings much, so the z axis of {pelvis} is taken to point forward"
    return Headings(float(np.angle(back)), {}, doubt)


def _level(axis: Array) -> complex:
    """An axis as seen from above, or 0 if it is nearer to the vertical."""
    x, y, z = axis
    return complex(x, y) if abs(z) < np.hypot(x, y) else 0j


def knees_among(parts: Parts) -> list[tuple[str, str]]:
    """The sensors on each thigh and its shank."""
    return _joined(parts, "thigh", "shank")


def _joined(parts: Parts, above: str, below: str) -> list[tuple[str, str]]:
    on = {part: label for label, part in parts.items()}
    pairs = ((on.get(Part(above, side)), on.get(Part(below, side))) for side in "lr")
    return [(a, b) for a, b in pairs if a and b]


def _strain(tips: Mapping[str, Array], parts: Parts, label: str, forward: complex) -> float:
    """The mean square by which the joints beside a sensor bend sideways, or a knee backward."""
    strain = 0.0
    for a, b in (
        pair for pair in knees_among(parts) + _joined(parts, "shank", "foot") if label in pair
    ):
        bend = (tips[a] - tips[b]) * abs(forward) / forward
        backward = np.minimum(bend.real, 0.0) * ((a, b) in knees_among(parts))
        strain += float(np.mean(bend.imag**2 + backward**2))
    return strain


def _is_planar(tips: Sequence[Array], forward: complex) -> bool:
    """Whether the limbs tip at least twice as far forward and back as to the sides."""
    along = np.concatenate(tips) / forward
    return bool(np.mean(along.real**2) > 2**2 * np.mean(along.imag**2))


def _near(way: complex, ways: Sequence[complex]) -> list[complex]:
    return [other for other in ways if abs(np.angle(other / way)) < TUNING.same_heading]
