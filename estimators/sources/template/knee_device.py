"""The knee alignment device, which Plug-in Gait laboratories clamp on the knee in a static trial.

Its markers KAX, KD1 and KD2 end three equal arms that meet at right angles. The corner is where the
knee's marker will be, and KAX lies outward from it along the axis of flexion. pyCGM2's `Kad`
has the same geometry.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array, mean_seen
from kinefit.labels import match_labels
from kinefit.recording import Recording


class KneeDevice(NamedTuple):
    """One device, in every frame of the static trial."""

    labels: list[str]
    corner: Array  # (frames, 3)
    inward: Array  # (3,) the mean unit vector along the axis of flexion, toward the other knee


def knee_devices(static: Recording, mapped: Collection[str]) -> dict[str, KneeDevice]:
    """Side, "l" or "r" -> its device, where one is seen and a map says nothing of its markers."""
    found = {}
    for side in "lr":
        names = [side.upper() + name for name in ("KAX", "KD1", "KD2")]
        labels = list(match_labels(names, static.labels).values())
        if len(labels) < 3 or match_labels(labels, mapped):
            continue
        ends = static.select(labels=labels).positions
        axial, first, second = ends.swapaxes(0, 1)
        sides = np.linalg.norm(ends - np.roll(ends, 1, axis=1), axis=2)
        if not (sides.min(axis=1) > 0.9 * sides.max(axis=1)).any():  # no device has such a shape
            continue
        # The corner stands off the ends' plane by a side over the root of 6, toward the body.
        normal, middle = np.cross(first - axial, second - axial), ends.mean(axis=1)
        toward = ((mean_seen(static.positions.swapaxes(0, 1)) - middle) * normal).sum(axis=1)
        height = np.sign(toward) * sides.mean(axis=1) / np.sqrt(6) / np.linalg.norm(normal, axis=1)
        corner = middle + height[:, None] * normal
        inward = np.nanmean(corner - axial, axis=0)
        found[side] = KneeDevice(labels, corner, inward / np.linalg.norm(inward))
    return found


def with_knee_markers(static: Recording, devices: dict[str, KneeDevice]) -> Recording:
    """The static trial with each device replaced by the knee's marker, LKNE or RKNE."""
    points = static.channels("position")
    for side, device in devices.items():
        name = f"{side.upper()}KNE"
        gone = {*device.labels, *match_labels([name], static.labels).values()}
        points = {x: own for x, own in points.items() if x not in gone} | {name: device.corner}
    return Recording(static.times, np.stack([*points.values()], axis=1), list(points))
