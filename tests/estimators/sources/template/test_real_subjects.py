"""The human template, tracked, against other people's solutions of the same recordings."""

import ezc3d
import numpy as np
import pytest

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from kinefit.formats.asf import read_amc

# Our joint -> the ASF bone at whose far end it lies.
CMU_JOINTS = {
    "hip": "hipjoint",
    "knee": "femur",
    "ankle": "tibia",
    "shoulder": "clavicle",
    "elbow": "humerus",
    "wrist": "wrist",
}


def track(recording):
    return GaussNewtonEKF(kinefit.load_model("human")).estimate(recording)


def disagreement(ours, theirs):
    """The mean difference and the RMS difference about it, in degrees."""
    difference = np.degrees(ours - theirs)
    return np.nanmean(difference), np.nanstd(difference)


def report(trial, found):
    for name, (offset, spread) in found.items():
        print(f"{trial} {name}: offset {offset:+.1f}, RMS about it {spread:.1f} degrees")


def test_a_simulated_person():
    recording, truth = synthetic.human(10, 15, seed=5, hinges=True)
    found = track(recording)
    names = [f"{a}_{s}" for a in ("hip_flexion", "knee_flexion", "elbow_flexion") for s in "lr"]
    angles = {name: disagreement(found.angles[name], truth.angles[name]) for name in names}
    report("simulated", angles)
    assert (np.abs(list(angles.values())) < [8, 1]).all()
    joints = [f"{name}_{side}" for name in CMU_JOINTS for side in "lr"]
    distance = np.mean([np.linalg.norm(found.joints[j] - truth.joints[j], axis=1) for j in joints])
    print(f"simulated: marker RMS {1000 * found.marker_rms:.1f}, joints {1000 * distance:.1f} mm")
    assert distance < 0.004


# The AMC of 05_07 is itself far off: its left knee lies 11 cm from the knee's marker.
@pytest.mark.parametrize(
    ("trial", "bounds"),
    [("02_01", (12, 8)), ("02_05", (12, 8)), ("135_02", (12, 8)), ("05_07", (30, 12))],
)
def test_cmu(shared, trial, bounds):
    folder = shared / "data" / "cmu"
    recording = kinefit.read(folder / f"{trial}.c3d")
    frames = slice(None, None, 8 if recording.frames > 1000 else 2)  # 15 Hz or more
    found = track(recording.select(frames))
    amc = read_amc(folder / f"{trial.split('_')[0]}.asf", folder / f"{trial}.amc")
    theirs = {
        f"{name}_{side}": amc.joints[f"{side}{bone}_end"][frames][:, [2, 0, 1]]
        for name, bone in CMU_JOINTS.items()
        for side in "lr"
    }
    distance = np.mean([np.linalg.norm(found.joints[j] - at, axis=1) for j, at in theirs.items()])
    print(f"{trial}: marker RMS {1000 * found.marker_rms:.1f}, joints {1000 * distance:.0f} mm")
    angles = {
        f"{name}_{side}": disagreement(
            found.angles[f"{name}_{side}"], amc.angles[f"{side}{bone}_rx"][frames]
        )
        for name, bone in (("knee_flexion", "tibia"), ("elbow_flexion", "radius"))
        for side in "lr"
    }
    report(trial, angles)
    assert len(found.model.markers) == 41
    assert found.marker_rms < 0.012
    assert distance < 0.08
    assert (np.abs(list(angles.values())) < bounds).all()


def test_plug_in_gait(shared):
    path = shared / "data" / "vendors" / "Vicon_PlugInGait.c3d"
    found, file = track(kinefit.read(path)), ezc3d.c3d(str(path))
    labels = file["parameters"]["POINT"]["LABELS"]["value"]
    stored = dict(zip(labels, np.radians(file["data"]["points"][:3].swapaxes(0, 1)), strict=False))
    pairs = {
        "hip_flexion": ("Hip", 0),
        "hip_adduction": ("Hip", 1),
        "hip_rotation": ("Hip", 2),
        "knee_flexion": ("Knee", 0),
        "ankle_dorsiflexion": ("Ankle", 0),
    }
    angles = {
        f"{name}_{side.lower()}": disagreement(
            found.angles[f"{name}_{side.lower()}"], stored[f"{side}{joint}AnglesV"][column]
        )
        for name, (joint, column) in pairs.items()
        for side in "LR"
    }
    angles["pelvis_tilt"] = disagreement(found.angles["pelvis_tilt"], stored["LPelvisAnglesV"][0])
    report("Plug-in Gait", angles)
    assert (np.abs(list(angles.values())) < [15, 4]).all()


def test_opensim(shared):
    folder = shared / "data" / "opensim"
    found = track(kinefit.read(folder / "subject01_walk1.trc"))
    lines = (folder / "subject01_walk1_ik.mot").read_text().split("endheader")[1].split("\n")
    table = np.genfromtxt([line for line in lines if line.strip()], names=True)
    pairs = {"hip_flexion": 1, "hip_adduction": 1, "knee_flexion": -1, "ankle_dorsiflexion": 1}
    theirs = {"knee_flexion": "knee_angle", "ankle_dorsiflexion": "ankle_angle"}
    angles = {
        f"{name}_{side}": disagreement(
            np.interp(table["time"], found.times, found.angles[f"{name}_{side}"]),
            sign * np.radians(table[f"{theirs.get(name, name)}_{side}"]),
        )
        for name, sign in pairs.items()
        for side in "lr"
    }
    report("OpenSim", angles)
    assert (np.abs(list(angles.values())) < [12, 4]).all()
