"""What ASF/AMC and BVH share: a hierarchy of channels, played through a `Model`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import animate, frame_poses
from kinefit.model import Model
from kinefit.parts import Body, Joint

MOST_NODES = 1000
_LARGEST = 1e12


class Channel(NamedTuple):
    """One column of a motion: "tx" to "tz" slide along `axis`, "rx" to "rz" turn about it."""

    name: str
    axis: Array
    column: int

    @property
    def slides(self) -> bool:
        return self.name[0] == "t"


class Node(NamedTuple):
    """A segment: its offset in its parent's frame, its channels outermost first, its far end."""

    name: str
    parent: str | None
    offset: Array
    channels: Sequence[Channel]
    end: Array | None = None


def animate_nodes(nodes: Sequence[Node], times: Array, table: Array, method: str) -> Estimate:
    """Play `table`, (frames, columns) in metres and radians. Far ends are the joints NAME_end."""
    if len(nodes) > MOST_NODES:
        raise InputError(f"it has {len(nodes)} bones, and at most {MOST_NODES} are read")
    joints: list[Joint] = []
    frames: dict[str | None, str | None] = {None: None}
    bodies = []
    for name, parent, offset, channels, end in nodes:
        joints.append(Joint(f"{name}_offset", "T", frames[parent], "known", value=offset.tolist()))
        for channel in channels:
            kind, axis = "S" if channel.slides else "H", channel.axis.tolist()
            joints.append(Joint(f"{name}_{channel.name}", kind, joints[-1].name, axis=axis))
        frames[name] = joints[-1].name
        bodies.append(Body(name, joints[-1].name, name))
        if end is not None:
            joints.append(Joint(f"{name}_end", "T", frames[name], "known", value=end.tolist()))
    model = Model(joints, bodies=bodies, name=method)
    motion = table[:, [channel.column for node in nodes for channel in node.channels]]
    estimate = animate(model, times, motion, method)
    ends = [f"{node.name}_end" for node in nodes if node.end is not None]
    points = frame_poses(model, motion, ends)[:, :, :3].swapaxes(0, 1)
    return estimate.replace(joints=dict(zip(ends, points, strict=True)) | dict(estimate.joints))


def finite_numbers(words: Sequence[str], count: int, what: str) -> Array:
    """Exactly `count` words as finite numbers."""
    try:
        numbers = np.array(words, dtype=float)
    except ValueError as error:
        raise InputError(f"{what} must hold numbers: {str(error)[:80]}") from None
    if len(numbers) != count or not (np.abs(numbers) < _LARGEST).all():
        raise InputError(f"{what} must hold {count} finite number(s)")
    return numbers
