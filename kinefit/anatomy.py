"""Which part of a body a name stands for, be it a sensor's or a model's segment's."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from kinefit.labels import split_label

# The surest first: "lower leg" must not be taken for "leg", nor "upper arm" for "arm".
_PARTS = {
    "shank": "tibia|shank|shin|calf|lowerleg|lowleg",
    "thigh": "femur|thigh|upperleg|upleg",
    "foot": "calcn|calcaneus|foot|heel",
    "forearm": "radius|forearm|lowerarm|wrist",
    "arm": "humerus|upperarm|arm",
    "hand": "hand",
    "pelvis": "pelvis|sacrum|sacral|lumbar|hips|waist|lowerback",
    "trunk": "torso|thorax|trunk|sternum|chest|upperback",
    "head": "head",
}
_MIDDLE = ("pelvis", "trunk", "head")


class Part(NamedTuple):
    """A kind of segment, and its side: "l", "r", or "" in the middle."""

    kind: str
    side: str = ""


def part_named(name: str) -> Part | None:
    """The part in a name such as `tibia_r_imu`, `LeftUpperLeg` or `R.Foot`."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", split_label(name)[1])
    words = [word.lower() for word in words]
    sides = {word[0] for word in words if word in ("l", "r", "lt", "rt", "left", "right")}
    rest = "".join(w for w in words if w not in ("l", "r", "lt", "rt", "left", "right", "imu"))
    for kind, forms in _PARTS.items():
        if found := re.fullmatch(rf"(?:sensor)?(l|r|left|right)?(?:{forms})(?:sensor)?", rest):
            sides |= {found[1][0]} if found[1] else set()
            if kind in _MIDDLE or len(sides) == 1:
                return Part(kind, "" if kind in _MIDDLE else sides.pop())
    return None


def bodies_by_part(names: Iterable[str]) -> dict[Part, str]:
    """A model's segments, by what they are; the first, where several are one part."""
    return {part: name for name in reversed(list(names)) if (part := part_named(name))}
