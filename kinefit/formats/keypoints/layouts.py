"""The orders in which detectors list a person's keypoints, under OpenPose's names."""

import re
from collections.abc import Iterable

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.labels import unique_labels


def _pairs(parts: str) -> str:
    return " ".join(side + part for part in parts.split() for side in "LR")


def _numbered(**counts: int) -> str:
    return " ".join(f"{name}{i}" for name, count in counts.items() for i in range(count))


_ARMS = "Neck RShoulder RElbow RWrist LShoulder LElbow LWrist"
_LEGS = "RHip RKnee RAnkle LHip LKnee LAnkle"
_FEET = "LBigToe LSmallToe LHeel RBigToe RSmallToe RHeel"
_COCO = "Nose " + _pairs("Eye Ear Shoulder Elbow Wrist Hip Knee Ankle")
_HALPE = f"{_COCO} Head Neck MidHip {_pairs('BigToe SmallToe Heel')}"
_FACE_AND_HANDS = _numbered(Face=68, LHand=21, RHand=21)
# Of those with as many points, the more usual comes first.
_ORDERS = {
    "MPI": f"Head {_ARMS} {_LEGS} Chest",
    "MPII-16": "RAnkle RKnee RHip LHip LKnee LAnkle MidHip Chest Neck Head "
    "RWrist RElbow RShoulder LShoulder LElbow LWrist",
    "COCO-17": _COCO,
    "H36M": f"MidHip {_LEGS} Chest Neck Nose Head LShoulder LElbow LWrist RShoulder RElbow RWrist",
    "COCO-18": f"Nose {_ARMS} {_LEGS} REye LEye REar LEar",
    "BODY_25": f"Nose {_ARMS} MidHip {_LEGS} REye LEye REar LEar {_FEET}",
    "BODY_25B": f"{_COCO} Neck Head {_FEET}",
    "HALPE-26": _HALPE,
    "MediaPipe": "Nose LEyeInner LEye LEyeOuter REyeInner REye REyeOuter "
    + _pairs("Ear Mouth Shoulder Elbow Wrist Pinky Index Thumb Hip Knee Ankle Heel BigToe"),
    "COCO-WholeBody": f"{_COCO} {_FEET} {_FACE_AND_HANDS}",
    "HALPE-136": f"{_HALPE} {_FACE_AND_HANDS}",
}
LAYOUTS = {name: tuple(order.split()) for name, order in _ORDERS.items()}

# Rough distances on an adult, in metres.
_SPANS = {
    ("Shoulder", "Elbow"): 0.29,
    ("Elbow", "Wrist"): 0.26,
    ("Hip", "Knee"): 0.42,
    ("Knee", "Ankle"): 0.42,
    ("Shoulder", "Hip"): 0.5,
    ("Ankle", "Heel"): 0.07,
    ("Eye", "Ear"): 0.08,
}
_SLACK = 0.05  # metres added to both sides of a ratio of lengths, for noise and foreshortening
_CLEARLY = 0.7  # of the usual layout's misfit, under which another is chosen
_PARTS = {name[1:].lower(): name[1:] for name in (*_COCO.split()[1:], *_FEET.split())}
_PARTS |= {"footindex": "BigToe", "toe": "BigToe"}
_COUNTED = re.compile(r"(\D*)(\d{1,4})")


def name_points(points: Array, layout: str | None, warnings: list[str]) -> tuple[str, ...] | None:
    """The names of a person's numbered keypoints, or None if no layout has so many.

    Args:
        points: (count, frames, 2 or more) pixels, NaN where unseen.
        layout: a key of `LAYOUTS`; None decides by the count, and then by the body's proportions.
        warnings: is told what was decided.
    """
    if layout is not None:
        names = LAYOUTS[layout_named(layout)]
        if len(names) != len(points):
            raise InputError(f"{layout} has {len(names)} keypoints, but here are {len(points)}")
        return names
    fitting = [name for name, names in LAYOUTS.items() if len(names) == len(points)]
    return LAYOUTS[likelier(fitting, points, warnings)] if fitting else None


def layout_named(layout: str) -> str:
    """The key of `LAYOUTS` that a user's spelling stands for."""
    keys = {_plain(name): name for name in LAYOUTS}
    if _plain(layout) not in keys:
        raise unknown("--layout", layout, LAYOUTS)
    return keys[_plain(layout)]


def likelier(layouts: list[str], points: Array, warnings: list[str]) -> str:
    """Of one or two layouts, the first, unless the body's proportions clearly suit the other."""
    if len(layouts) > 1:
        usual, other = (_misfit(LAYOUTS[name], points) for name in layouts)
        layouts = layouts[::-1] if other < _CLEARLY * usual else layouts
        clear = min(usual, other) < _CLEARLY * max(usual, other)
        why = "by the body's proportions" if clear else "though the proportions fit it no better"
        warnings.append(
            f"the {len(points)} keypoints are read as {layouts[0]}, not {layouts[1]}, {why}; "
            "--layout overrules"
        )
    return layouts[0]


def in_common_spelling(names: list[str]) -> tuple[str, ...]:
    """A file's own names; or those of the layout that has the same body points in that order."""
    known = openpose_names(names)
    for layout in LAYOUTS.values():
        pairs = list(zip(names, layout, strict=False))
        if known and len(layout) == len(names) and all(known.get(a, b) == b for a, b in pairs):
            return layout
    return tuple(unique_labels(names))


def openpose_names(labels: Iterable[str]) -> dict[str, str]:
    """Label -> OpenPose's name, for the body's points however they are spelled: `left_hip`,
    `hip_l` and `LEFT HIP` are `LHip`. Of two labels for one point, the first is kept."""
    found: dict[str, str] = {}
    for label in labels:
        word = _plain(label.rpartition(":")[2])
        forms = [
            (s, word.removeprefix(s)) for s in ("left", "right", "l", "r") if word.startswith(s)
        ]
        forms += [
            (s, word.removesuffix(s)) for s in ("left", "right", "l", "r") if word.endswith(s)
        ]
        names = [side[0].upper() + _PARTS[part] for side, part in forms if part in _PARTS]
        for name in ["Nose"] if word == "nose" else names[:1]:
            found.setdefault(name, label)
    return {label: name for name, label in found.items()}


def in_numbered_order(labels: Iterable[str]) -> list[str]:
    """Labels such as kp0, kp1, ... in order, if that is all they are; else none."""
    matches = [_COUNTED.fullmatch(label) for label in labels]
    found = {int(m[2]): m[0] for m in matches if m and matches[0] and m[1] == matches[0][1]}
    whole = found and len(found) == len(matches) == max(found) - min(found) + 1
    return [found[number] for number in sorted(found)] if whole else []


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _misfit(names: tuple[str, ...], points: Array) -> float:
    """How far the links' usual lengths in the image are from a person's proportions."""
    at, pairs = dict(zip(names, points[..., :2], strict=False)), []
    for (a, b), span in _SPANS.items():
        for side in "LR":
            if side + a in at and side + b in at:
                lengths = np.linalg.norm(at[side + a] - at[side + b], axis=1)
                if (lengths > 0).any():
                    pairs.append((np.quantile(lengths[lengths > 0], 0.75), span))
    if len(pairs) < 3:
        return np.inf
    pixels, spans = np.transpose(pairs)
    metres = pixels * spans.sum() / pixels.sum()
    return float(np.abs(np.log((metres + _SLACK) / (spans + _SLACK))).mean())
