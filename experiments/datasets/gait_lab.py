"""OpenSim's three example sessions, with a gait lab's model of each as the reference.

The hip is Harrington's regression (2007), the knee lies midway between the epicondyles, and the
ankle midway between the malleoli. A landmark that the moving trial lacks is carried from the static
trial by its segment's cluster. Every segment has six degrees of freedom.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import kinefit
from estimators.horn import align
from experiments.datasets.local import find_file
from kinefit.arrays import Array
from kinefit.model import Segment
from kinefit.recording import Recording

CENTRE_STD = 0.008  # metres an axis, between this model's centres and the bone's
LEG = {"hip": "thigh", "knee": "shank", "ankle": "foot"}  # joint -> the segment below it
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
        segments: the pelvis and the legs, with their markers in the moving trial.
        landmarks: in the static trial, under the names of Rajagopal's model.
    """

    name: str
    moving: Recording
    static: Recording
    joints: Mapping[str, Array]
    angles: Mapping[str, Array]
    segments: tuple[Segment, ...]
    landmarks: Mapping[str, Array]


def sessions(shared: Path | None) -> Iterator[Session]:
    """Those of the three sessions whose files are in the folder, or below it."""
    for name, (*files, labels) in SESSIONS.items():
        paths = [path for file in files if (path := find_file(shared, str(file)))]
        if len(paths) == 2:
            moving, static = map(kinefit.read, paths)
            left, right = (_leg(moving, static, labels, side) for side in "LR")
            found = left[0] | right[0], left[1] | right[1]
            parts = tuple(_segments(moving, labels)), dict(_landmarks(static, labels))
            yield Session(name, moving, static, *found, *parts)


def _segments(moving: Recording, labels: Mapping[str, str]) -> Iterator[Segment]:
    yield Segment("pelvis", None, ("L.ASIS", "R.ASIS", *labels["back"].split()))
    for side in "lr":
        above = "pelvis"
        for (joint, part), end in zip(LEG.items(), ("knee", "ankle", ""), strict=True):
            own = (side.upper() + x for x in f"{labels[part]} {labels.get(end, '')}".split())
            markers = tuple(label for label in own if label in moving.labels)
            yield Segment(f"{part}_{side}", above, markers, f"{joint}_{side}")
            above = f"{part}_{side}"


def _landmarks(static: Recording, labels: Mapping[str, str]) -> Iterator[tuple[str, Array]]:
    still = Recording(np.zeros(1), np.nanmean(static.positions, axis=0)[None], static.labels)
    outer_toe = ".MT5" if ".MT5" in labels["foot"] else ".Toe.Lat"
    own = f".ASIS {labels['knee']} {labels['ankle']} .Heel {outer_toe}".split()
    for side in "LR":
        for theirs, label in zip(
            ["ASI", "LFC", "MFC", "LMAL", "MMAL", "CAL", "MT5"], own, strict=True
        ):
            yield side + theirs, still.channels("position")[side + label][0]
        for joint, (centre,) in _leg(still, still, labels, side)[0].items():
            yield f"{side}{joint[0].upper()}JC", centre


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
    centres = zip(LEG, (hip, knee, ankle), strict=True)
    return {f"{joint}_{side.lower()}": at for joint, at in centres}, leg_angles(
        frames, side.lower()
    )


def leg_angles(frames: Sequence[Array], side: str) -> dict[str, Array]:
    """From the axes (forward, left, up) of pelvis, thigh, shank and perhaps foot."""
    outward, angles = 1.0 if side == "l" else -1.0, dict[str, Array]()
    for joint, (above, below) in zip(LEG, pairwise(frames), strict=False):
        turns = Rotation.from_matrix(above.swapaxes(-1, -2) @ below).as_euler("YXZ")
        turns *= [1.0 if joint == "knee" else -1.0, -outward, -outward]
        three = {"ankle": ("dorsiflexion", "inversion")}.get(joint, ("flexion", "adduction"))
        angles |= {f"{joint}_{x}_{side}": turns[:, i] for i, x in enumerate([*three, "rotation"])}
    return angles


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
