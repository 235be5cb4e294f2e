"""Skin markers over bones that were tracked by pins or fluoroscopy.

The data is from Cereatti et al., "Standardization proposal of soft tissue artefact description for
data sharing in human motion measurements", J Biomech 62 (2017).
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from experiments.datasets.catalogue import sources
from experiments.datasets.interface import Trial
from experiments.datasets.local import find_file
from experiments.datasets.real import TUNING, with_learned_model
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.model import Segment
from kinefit.recording import Recording

RATES = {"FOROIT": 120, "LMAM": 240, "NTU": 30, "OTTAWA": 120, "S2M": 300, "UNIBO": 6}  # Hz
TRIALS = tuple(Path(own.file).stem for own in sources("bone"))
# Joint -> its two bones, and the one of them whose axes hold its centre.
_JOINTS = {
    "hip": ("pelvis", "thigh", "thigh"),
    "shoulder": ("scapula", "humerus", "humerus"),
    "knee": ("thigh", "shank", "thigh"),
}
_PELVIS = ("LASI", "RASI", "LPSI", "RPSI")


def bone_trials(shared: Path | None, names: tuple[str, ...] = TRIALS) -> Iterator[Trial]:
    """Those at hand: two bones each, whose true axes, origins and shafts are in the diagnostics."""
    for name in names:
        if path := find_file(shared, f"{name}.mat"):
            content = loadmat(path, simplify_cells=True)[f"dataSample_{name}"]
            parts = content["subj01"]["trial01"]
            yield _trial(name, {key.rpartition("_")[2]: part for key, part in parts.items()})


def _trial(name: str, parts: Mapping[str, Any]) -> Trial:
    joint = next(joint for joint, bones in _JOINTS.items() if bones[0] in parts)
    *bones, holder = _JOINTS[joint]
    rotations = {bone: parts[bone]["gRa"].reshape(-1, 3, 3) for bone in bones}
    origins = {bone: parts[bone]["gta"] / 1000 for bone in bones}

    def in_lab(bone: str, local: Array) -> Array:
        return (rotations[bone] @ np.asarray(local / 1000)[..., None])[..., 0] + origins[bone]

    tracks, owners = [], []
    for bone in bones:
        part = parts[bone]
        own = part["mrk"].values() if "mrk" in part else [part["ALs"][key] for key in _PELVIS]
        tracks += [in_lab(bone, local) for local in own]
        owners += [bone] * len(own)
    order = np.random.default_rng(0).permutation(len(tracks))
    labels = [f"P{i:02d}" for i in range(len(order))]
    positions = np.stack(tracks, axis=1)[:, order]
    lab, (above, below) = name.partition("_")[0], bones
    times = np.arange(len(positions)) / RATES[lab]
    on = {b: tuple(x for x, i in zip(labels, order, strict=True) if owners[i] == b) for b in bones}
    centre = in_lab(holder, parts[holder]["ALs"]["HJC"] if joint == "hip" else np.zeros(3))
    truth = Estimate(
        "bone",
        times,
        segments=(Segment(above, None, on[above]), Segment(below, above, on[below], joint)),
        joints={joint: centre},
        angles={"knee_flexion": _flexion(*rotations.values())} if joint == "knee" else {},
        diagnostics={
            "bones": {b: (rotations[b], origins[b]) for b in bones if b != "pelvis"},
            "shafts": {b: rotations[b][:, :, 1] for b in bones if b not in ("pelvis", "scapula")},
        },
    )
    trial = Trial(name, Recording(times, positions, labels), truth, subject=lab, split=TUNING)
    return with_learned_model(trial)


def _flexion(above: Array, below: Array) -> Array:
    """The first of the Z, X, Y Cardan angles."""
    relative, angles = above.swapaxes(1, 2) @ below, np.full(len(above), np.nan)
    known = np.isfinite(relative).all(axis=(1, 2))
    angles[known] = Rotation.from_matrix(relative[known]).as_euler("ZXY")[:, 0]
    return angles
