"""OpenSim's three example sessions, with a gait lab's model of each as the reference.

The hip is Harrington's regression (2007), the knee lies midway between the epicondyles, and the
ankle midway between the malleoli. A landmark that the moving trial lacks is carried from the static
trial by its segment's cluster. Every segment has six degrees of freedom.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import kinefit
from estimators.horn import align
from experiments.datasets.local import find_file
from kinefit.arrays import Array
from kinefit.recording import Recording

CENTRE_STD = 0.008  # metres an axis, between this model's centres and the bone's
_UP = np.array([0.0, 1.0, 0.0])
# Landmark or cluster -> its labels. A dot stands for the side's "L." or "R.".
_GAIT2354 = {
    "back": "V.Sacral",
    "knee": ".Knee.Lat .Knee.Med",
    "ankle": ".Ankle.Lat .Ankle.Med",
    "sole": ".Heel .Toe.Tip",
    "thigh": ".Thigh.Upper .Thigh.Front .Thigh.Rear",
    "shank": ".Shank.Upper .Shank.Front .Shank.Rear",
    "foot": ".Heel .Midfoot.Sup .Midfoot.Lat .Toe.Lat .Toe.Med",
}
_RAJAGOPAL = {
    "back": "L.PSIS R.PSIS",
    "knee": ".Knee .MKnee",
    "ankle": ".Ankle .MAnkle",
    "sole": ".Heel .Toe",
    "thigh": ".TH1 .TH2 .TH3 .TH4",
    "shank": ".SH1 .SH2 .SH3 .SH4",
    "foot": ".Heel .MT5 .Toe",
}
SESSIONS = {
    "subject01": ("subject01_walk1.trc", "subject01_static.trc", _GAIT2354),
    "subject02": ("subject02_running.trc", "subject02_static.trc", _GAIT2354),
    "rajagopal": ("rajagopal_walk.trc", "rajagopal_static.trc", _RAJAGOPAL),
}


@dataclass(frozen=True)
class Session:
    """One subject's trials, and the reference for the moving one.

    Attributes:
        joints: `hip_l`, `knee_l`, `ankle_l` and their right twins -> (frames, 3) metres.
        angles: three at each of those joints, with the human model's names and signs ->
            (frames,) radians. The foot is flat in the static trial.
    """

    name: str
    moving: Recording
    static: Recording
    joints: Mapping[str, Array]
    angles: Mapping[str, Array]


def sessions(shared: Path | None) -> Iterator[Session]:
    """Those of the three sessions whose files are in the folder, or below it."""
    for name, (*files, labels) in SESSIONS.items():
        paths = [path for file in files if (path := find_file(shared, str(file)))]
        if len(paths) == 2:
            moving, static = map(kinefit.read, paths)
            left, right = (_leg(moving, static, labels, side) for side in "LR")
            yield Session(name, moving, static, left[0] | right[0], left[1] | right[1])


def _leg(
    moving: Recording, static: Recording, labels: Mapping[str, str], side: str
) -> tuple[dict[str, Array], dict[str, Array]]:
    seen = moving.channels("position")
    standing = dict(zip(static.labels, np.nanmean(static.positions, axis=0), strict=True))
    named = {k: [side * (x[0] == ".") + x for x in text.split()] for k, text in labels.items()}
    carriers = {}
    for segment in ("thigh", "shank", "foot"):
        own = [label for label in named[segment] if label in seen]
        rest = np.array([standing[label] for label in own])
        carriers[segment] = align(rest, moving.select(labels=own).positions)

    def pair(landmark: str, segment: str) -> Iterator[Array]:
        for label in named[landmark]:
            yield seen.get(label, carriers[segment].apply(standing[label][None])[:, 0])

    outward = 1.0 if side == "L" else -1.0
    back = np.mean([seen[label] for label in named["back"]], axis=0)
    pelvis, hip = _pelvis(seen["L.ASIS"], seen["R.ASIS"], back, outward)
    (lateral, medial), (outer, inner) = pair("knee", "thigh"), pair("ankle", "shank")
    knee, ankle = (lateral + medial) / 2, (outer + inner) / 2
    heel, toe = (standing[label] for label in named["sole"])
    frames = [
        pelvis,
        _frame(hip - knee, outward * (lateral - medial)),
        _frame(knee - ankle, outward * (outer - inner)),
        carriers["foot"].matrix @ _frame(_UP, np.cross(_UP, toe - heel)),
    ]
    names = {
        "hip": ("flexion", "adduction", "rotation"),
        "knee": ("flexion", "adduction", "rotation"),
        "ankle": ("dorsiflexion", "inversion", "rotation"),
    }
    angles: dict[str, Array] = {}
    for (joint, three), above, below in zip(names.items(), frames[:-1], frames[1:], strict=True):
        turns = Rotation.from_matrix(above.swapaxes(-1, -2) @ below).as_euler("YXZ")
        turns *= [1.0 if joint == "knee" else -1.0, -outward, -outward]
        angles |= {f"{joint}_{name}_{side.lower()}": turns[:, i] for i, name in enumerate(three)}
    centres = zip(names, (hip, knee, ankle), strict=True)
    return {f"{joint}_{side.lower()}": centre for joint, centre in centres}, angles


def _pelvis(left: Array, right: Array, back: Array, outward: float) -> tuple[Array, Array]:
    """The pelvis's axes, and one hip centre."""
    front = (left + right) / 2
    axes = _frame(np.cross(front - back, left - right), left - right)
    width, depth = (np.linalg.norm(v, axis=1).mean() for v in (left - right, front - back))
    offset = [-0.24 * depth - 0.0099, outward * (0.33 * width + 0.0073), -0.30 * width - 0.0109]
    return axes, front + axes @ offset


def _frame(up: Array, left: Array) -> Array:
    """Columns forward, left and up; `up` is kept exactly."""
    forward = np.cross(left, up)
    axes = np.stack([forward, np.cross(up, forward), up], axis=-1)
    return axes / np.linalg.norm(axes, axis=-2, keepdims=True)
