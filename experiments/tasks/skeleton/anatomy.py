"""Judge a learned skeleton by what the labels and other programs say. The method sees neither."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from experiments.datasets.cmu import skeleton_of
from kinefit.estimate import Estimate
from kinefit.formats.asf import read_amc
from kinefit.labels import split_label

# CMU's limb markers from the trunk outward; those of one stage may come in any order.
_LIMBS = {
    "arm": ("UPA", "ELB", "FRM", "WRA WRB", "FIN"),
    "leg": ("THI", "KNE", "SHN", "ANK", "HEE MT5 TOE"),
}
_PLACES = {
    side + name: (side + limb, stage)
    for side in "LR"
    for limb, stages in _LIMBS.items()
    for stage, names in enumerate(stages)
    for name in names.split()
} | dict.fromkeys(["LFHD", "RFHD", "LBHD", "RBHD"], ("head", 0))
# Each of CMU's limb joints: the bone that ends at it, and the bone that it turns.
_JOINTS = {
    "hipjoint": "femur",
    "femur": "tibia",
    "tibia": "foot",
    "clavicle": "humerus",
    "humerus": "radius",
    "wrist": "hand",
}
_MOVES = np.radians(10)  # RMS from the mean attitude


def anatomical_faults(estimate: Estimate) -> list[str]:
    """Segments that mix limbs, and limbs out of order, for one person in CMU's marker set."""
    by_name = {segment.name: segment for segment in estimate.segments}
    labels = {s.name: [split_label(label)[1] for label in s.markers] for s in estimate.segments}
    places = {name: [_PLACES[m] for m in own if m in _PLACES] for name, own in labels.items()}
    faults = ["several bodies"] * (sum(s.parent is None for s in estimate.segments) > 1)
    for name, segment in by_name.items():
        own, above = places[name], places.get(segment.parent or "", [])
        limbs = {limb for limb, _ in own}
        trunk = [m for m in labels[name] if m not in _PLACES and m[1:] != "SHO"]
        if len(limbs) + bool(trunk) > 1:
            faults.append(f"mixed: {' '.join(labels[name])}")
        elif above and (not own or {limb for limb, _ in above} != limbs or max(above) > min(own)):
            faults.append(f"out of order: {' '.join(labels[name])}")
        elif own and not above and min(own)[1] > 0:
            faults.append(f"hung from the trunk: {' '.join(labels[name])}")
    return faults


def joint_distances(estimate: Estimate, amc: Path) -> dict[str, float]:
    """For each of CMU's limb joints that moves, the mean distance to a learned joint of its own."""
    cmu = read_amc(skeleton_of(amc), amc)
    moving = [
        f"{side}{bone}_end"
        for side in "lr"
        for bone, turned in _JOINTS.items()
        if _turning(cmu, side + bone, side + turned) > _MOVES
    ]
    learned = [estimate.joints[s.joint] for s in estimate.segments if s.parent and s.joint]
    distances = np.full((len(moving), len(learned) + len(moving)), 1e3)  # for one left without
    for i, name in enumerate(moving):
        gaps = np.array(learned) - cmu.joints[name][:, [2, 0, 1]]
        distances[i, : len(learned)] = np.linalg.norm(gaps, axis=2).mean(axis=1)
    return dict(zip(moving, distances[linear_sum_assignment(distances)].tolist(), strict=True))


def _turning(estimate: Estimate, parent: str, child: str) -> float:
    above, below = (
        Rotation.from_quat(estimate.poses[name][:, 3:], scalar_first=True)
        for name in (parent, child)
    )
    relative = above.inv() * below
    return float(np.sqrt(np.mean((relative.mean().inv() * relative).magnitude() ** 2)))


def knee_errors(estimate: Estimate, mot: Path) -> dict[str, float]:
    """RMS degrees between each knee's first angle and OpenSim's, after a constant offset."""
    header = mot.read_text().splitlines().index("endheader")
    table = pd.read_csv(mot, sep=r"\s+", skiprows=header + 1)
    errors = {}
    for side in "LR":
        (shank,) = (s for s in estimate.segments if f"{side}.Shank.Upper" in s.markers)
        first = estimate.angles.get(str(shank.joint), estimate.angles.get(f"{shank.joint}_x"))
        if first is None:
            errors[side] = float("nan")
            continue
        flexion = np.degrees(np.interp(table.time, estimate.times, first))
        errors[side] = float(np.std(flexion + table[f"knee_angle_{side.lower()}"]))  # its sign
    return errors


def bone_agreement(first: Estimate, second: Estimate) -> list[bool]:
    """For each bone that both have, whether the lengths differ by less than their 95% interval."""
    ours, theirs = _bones(first), _bones(second)
    return [
        bool(abs(length - theirs[key][0]) <= 1.96 * np.hypot(std, theirs[key][1]))
        for key, (length, std) in ours.items()
        if key in theirs
    ]


def _bones(estimate: Estimate) -> dict[frozenset[frozenset[str]], tuple[float, float]]:
    """Length and error of each bone, known by the markers beyond its two joints."""
    beyond = {segment.name: set(segment.markers) for segment in estimate.segments}
    for segment in reversed(estimate.segments):
        if segment.parent:
            beyond[segment.parent] |= beyond[segment.name]
    everything = {marker for segment in estimate.segments for marker in segment.markers}
    sides = {
        s.joint: frozenset(min(beyond[s.name], everything - beyond[s.name], key=sorted))
        for s in estimate.segments
        if s.parent
    }
    return {
        frozenset((sides[bone.start], sides[bone.end])): (bone.length, bone.std or 0.0)
        for bone in estimate.bones
        if bone.start in sides and bone.end in sides
    }
