"""Limb lengths from separate trials of one person. Labels serve only to name the bones."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from pathlib import Path

import numpy as np

import kinefit
from estimators import Automatic, GaussNewtonEKF
from experiments.tasks.references.scoring import Row, intervals, match_centres
from kinefit.estimate import Bone, Estimate

TRIALS = ("02_01", "02_02", "02_03", "02_05", "07_01", "07_12")  # CMU's, by subject
_BONES = {"thigh": ("hip", "knee"), "shank": ("knee", "ankle"), "upper arm": ("shoulder", "elbow")}
_SAME_JOINT = 0.15  # metres from the human model's joint, beyond which a learned one is another


def repeated_lengths(files: Mapping[str, Path]) -> Iterator[Row]:
    """A row for each bone and pair of trials. A bone that one of the two lacks does not agree."""
    lengths: dict[str, dict[str, dict[str, Bone | None]]] = {
        "kinefit, blind": {},
        "kinefit, human": {},
    }
    for name, path in files.items():
        recording = kinefit.read(path)
        human = GaussNewtonEKF(kinefit.load_model("human")).estimate(recording)
        for method, estimate in zip(lengths, (Automatic().estimate(recording), human), strict=True):
            lengths[method][name] = dict(_limb_bones(estimate, human))
    for (method, trials), (a, b) in product(lengths.items(), combinations(files, 2)):
        for bone, first in trials[a].items() if a[:2] == b[:2] else ():
            row: Row = {"method": method, "case": f"{a} and {b}", "joint": bone, "error": np.inf}
            if first and (second := trials[b][bone]):
                apart = np.array([first.length - second.length])
                row |= {"error": 1000 * abs(apart[0])}
                row |= intervals(apart, np.hypot(first.std or 0.0, second.std or 0.0))
            yield row | {"reference": "second trial", "quantity": "length_mm"}


def _limb_bones(estimate: Estimate, human: Estimate) -> Iterator[tuple[str, Bone | None]]:
    ends = {f"{end}_{side}" for pair in _BONES.values() for end in pair for side in "lr"}
    found = {
        name: own
        for name, own in match_centres({e: human.joints[e] for e in sorted(ends)}, estimate).items()
        if np.linalg.norm(estimate.joints[own] - human.joints[name], axis=1).mean() < _SAME_JOINT
    }
    bones = {frozenset((bone.start, bone.end)): bone for bone in estimate.bones}
    for (name, pair), side in product(_BONES.items(), "lr"):
        yield f"{name} {side}", bones.get(frozenset(found.get(f"{end}_{side}", "") for end in pair))
