"""Nameless recordings, each with what is known of the joints beneath its markers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import synthetic
from experiments.datasets import gait_lab
from experiments.datasets.bone import BoneTrial, bone_trials
from kinefit.arrays import Array
from kinefit.kinematics.animate import pose_rotations
from kinefit.recording import Recording
from synthetic import faults

BONE, GAIT_LAB, SIMULATED = "bone", "gait lab", "simulated"
CREDIT = (
    "The bone data is from Cereatti et al., J Biomech 62 (2017); the gait sessions are OpenSim's "
    "examples."
)
_LEG = {"hip": ("pelvis", "thigh"), "knee": ("thigh", "shank"), "ankle": ("shank", "foot")}


@dataclass(frozen=True)
class Case:
    """One recording and its reference. Arrays have a row for each frame.

    Attributes:
        lab: recordings of one lab are left out of a fitted prior together.
        segments: segment -> markers, for the segments that the reference knows.
        sides: joint -> its parent segment and its child.
        flexion: knee -> radians.
        shafts: limb segment -> the direction of its bone, which passes through its joints.
        bones: segment -> its true rotation matrices and origins.
        centre_std: of the reference's own centres, in metres an axis.
    """

    name: str
    reference: str
    lab: str
    recording: Recording
    segments: Mapping[str, list[str]]
    sides: Mapping[str, tuple[str, ...]]
    centres: Mapping[str, Array]
    flexion: Mapping[str, Array]
    shafts: Mapping[str, Array]
    bones: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    centre_std: float = 0.0

    @property
    def pinned(self) -> Recording:
        """The markers of the known segments alone."""
        known = {label for own in self.segments.values() for label in own}
        return self.recording.select(labels=[x for x in self.recording.labels if x in known])


def cases(shared: Path | None, seed: int = 0) -> list[Case]:
    """The real cases that are at hand, or else two simulated hips."""
    found = [*map(_bone, bone_trials(shared)), *map(_session, gait_lab.sessions(shared))]
    return found or list(_simulated(seed))


def _bone(trial: BoneTrial) -> Case:
    return Case(
        trial.name,
        BONE,
        trial.lab,
        trial.recording,
        trial.segments,
        {trial.joint: tuple(trial.segments)},
        {trial.joint: trial.centre},
        {} if trial.flexion is None else {trial.joint: trial.flexion},
        {b: r[:, :, 1] for b, r in trial.rotations.items() if b not in ("pelvis", "scapula")},
        {b: (r, trial.origins[b]) for b, r in trial.rotations.items() if b != "pelvis"},
    )


def _session(session: gait_lab.Session) -> Case:
    moving, named = session.moving, gait_lab.SESSIONS[session.name][-1]
    order = np.random.default_rng(0).permutation(len(moving.labels))
    nameless = {moving.labels[m]: f"P{i:02d}" for i, m in enumerate(order)}
    groups = {"pelvis": ["L.ASIS", "R.ASIS", *named["back"].split()]}
    sides: dict[str, tuple[str, ...]] = {}
    shafts: dict[str, Array] = {}
    for side in "lr":
        for joint, (above, below) in _LEG.items():
            own = [
                *named[below].split(),
                *named.get({"thigh": "knee", "shank": "ankle"}.get(below, ""), "").split(),
            ]
            groups[f"{below}_{side}"] = [side.upper() + label for label in own]
            sides[f"{joint}_{side}"] = (
                above if above == "pelvis" else f"{above}_{side}",
                f"{below}_{side}",
            )
        hip, knee, ankle = (session.joints[f"{joint}_{side}"] for joint in _LEG)
        shafts |= {f"thigh_{side}": hip - knee, f"shank_{side}": knee - ankle}
    return Case(
        session.name,
        GAIT_LAB,
        session.name.rstrip("0123456789"),
        Recording(moving.times, moving.positions[:, order], list(nameless.values())),
        {name: [nameless[x] for x in own if x in nameless] for name, own in groups.items()},
        sides,
        session.joints,
        {f"knee_{side}": session.angles[f"knee_flexion_{side}"] for side in "lr"},
        shafts,
        centre_std=gait_lab.CENTRE_STD,
    )


def _simulated(seed: int) -> Iterator[Case]:
    for number in (seed, seed + 1):
        recording, truth = faults.skin(synthetic.human(3.0, 20.0, seed=number), seed=number)
        own = {s.name: list(s.markers) for s in truth.segments if s.name in ("pelvis", "thigh_l")}
        bones = {
            n: (pose_rotations(truth.poses[n]).as_matrix(), truth.poses[n][:, :3]) for n in own
        }
        yield Case(
            f"hip {number}",
            SIMULATED,
            f"person {number}",
            recording.select(labels=[label for labels in own.values() for label in labels]),
            own,
            {"hip": tuple(own)},
            {"hip": truth.joints["hip_l"]},
            {"hip": truth.angles["hip_flexion_l"]},
            {"thigh_l": bones["thigh_l"][0][:, :, 2]},
            bones,
        )
