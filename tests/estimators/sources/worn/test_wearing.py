import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import estimators
import kinefit
from estimators import GaussNewtonEKF
from estimators.inertial import wear
from estimators.sources.worn.world import turned
from kinefit import InputError, Recording
from kinefit.anatomy import Part, part_named
from kinefit.kinematics.animate import animate, pose_rotations
from kinefit.kinematics.cardan import Cardan
from kinefit_app.cli import main

HUMAN = kinefit.load_model("human")
WORN = {"Sacrum": "pelvis"} | {
    f"{side}{name}": f"{body}_{side[0].lower()}"
    for side in ("Left", "Right")
    for name, body in {"UpperLeg": "thigh", "LowerLeg": "shank", "Foot": "foot"}.items()
}


def walker(facing, own=0.0):
    """A walk in a circle that starts from standing, its static trial, and its true angles.

    The sensors sit any way round. The left shank's has the further heading `own`.
    """
    times = np.arange(200) / 40
    angles = dict.fromkeys(HUMAN.coordinates, 0 * times) | {"pelvis_rotation": 0.5 * times}
    for side, lag in (("l", 0.0), ("r", np.pi)):
        phase = 2 * np.pi * times + lag
        angles[f"hip_flexion_{side}"] = 0.15 + 0.35 * np.cos(phase)
        angles[f"knee_flexion_{side}"] = 0.5 - 0.5 * np.sin(phase)
        angles[f"ankle_dorsiflexion_{side}"] = 0.15 * np.sin(phase)
    table = np.column_stack([*angles.values()]) * (times > 0)[:, None]
    truth = animate(HUMAN.replace(template=False), times, Cardan(HUMAN).states(table))
    mounts, seen = Rotation.random(len(WORN), np.random.default_rng(0)), {}
    for (label, body), mount in zip(WORN.items(), mounts, strict=True):
        world = Rotation.from_rotvec([0, 0, facing + own * (body == "shank_l")])
        seen[label] = (world * pose_rotations(truth.poses[body]) * mount).as_quat(scalar_first=True)
    whole = Recording(times, orientations=seen)
    return whole.select(slice(1, None)), whole.select(slice(1)), truth.angles


@pytest.mark.parametrize(("facing", "own"), [(0.3, 0.0), (3.0, 0.0), (-2.0, 2.0)])
def test_any_mounting_and_heading_give_the_anatomical_angles(facing, own):
    walk, static, true = walker(facing, own)
    wearer = wear(HUMAN, [walk], static=static)
    tracker = GaussNewtonEKF(wearer.model, calibrate=False)
    estimate = wearer.annotate(tracker.estimate(wearer.recordings[0]))
    assert {a.label: a.segment for a in wearer.assignments} == WORN
    assert any(
        "heading of their own" in w and "LeftLowerLeg" in w for w in estimate.warnings
    ) == bool(own)
    assert not {"pelvis_tx", "lumbar_flexion", "elbow_flexion_l"} & set(estimate.angles)
    for name, values in estimate.angles.items():
        assert np.abs(values - true[name][1:]).mean() < 0.01
        assert estimate.angles_std[name].min() > 0.08
    again = GaussNewtonEKF(estimate.model, calibrate=False).estimate(wearer.recordings[0])
    assert again.angles_std["knee_flexion_l"].min() > 0.06


def test_what_cannot_be_calibrated_says_why():
    walk, static, _ = walker(0.0)
    with pytest.raises(InputError, match=r"moves during the start of the trial.*--static"):
        wear(HUMAN, [walk])
    with pytest.raises(InputError, match="shows none of Sacrum"):
        wear(HUMAN, [walk], static=static.replace(orientations={"a": [[1.0, 0, 0, 0]]}))
    nameless = static.replace(orientations={"a": [[1.0, 0, 0, 0]]})
    with pytest.raises(InputError, match=r"where these sensors are: a.*--markers"):
        wear(HUMAN, [nameless], static=nameless)
    with pytest.raises(InputError, match="which way the subject faces"):
        wear(HUMAN, [nameless], static=nameless, markers={"a": "thigh_l"})


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("tibia_r_imu", Part("shank", "r")),
        ("S1:L.Thigh", Part("thigh", "l")),
        ("RFOOT", Part("foot", "r")),
        ("upper_arm_l", Part("arm", "l")),
        ("Lumbar", Part("pelvis")),
        ("thigh", None),
        ("00B421E6", None),
    ],
)
def test_names_of_parts(name, part):
    assert part_named(name) == part


@pytest.fixture(scope="module")
def example(shared):
    names = ("walking", "placement")
    return [kinefit.read(shared / f"data/inertial/{name}_orientations.sto") for name in names]


def renamed(example, labels):
    return [
        r.replace(orientations=dict(zip(labels, r.orientations.values(), strict=True)))
        for r in example
    ]


def test_a_real_walk_tells_nameless_sensors_apart_and_doubts_wrong_names(example):
    walk, static = example
    named = wear(HUMAN, [walk], static=static)
    assert len(named.warnings) == 1
    walk, static = renamed(example, "abcdefgh")
    nameless = wear(HUMAN, [walk], static=static, markers={"a": None})
    assert [a.segment for a in nameless.assignments[1:]] == [
        a.segment for a in named.assignments[1:]
    ]
    assert nameless.assignments[0].segment is None
    swapped = [x.replace("_r_", "_L_").replace("_l_", "_R_") for x in example[0].orientations]
    walk, static = renamed(example, swapped)
    assert "tibia_L_imu (on shank_r)" in str(wear(HUMAN, [walk], static=static).findings[0])


def test_fit_gives_opensenses_angles_for_its_own_model(shared, tmp_path):
    files = [shared / f"data/inertial/{name}_orientations.sto" for name in ("walking", "placement")]
    model = shared / "data/opensim/Rajagopal2015_opensense.osim"
    words = [files[0], "--static", files[1], "--model", model, "--out", tmp_path, "--stop", 14]
    assert main(["fit", *map(str, words), "--export", "osim"]) == 0
    angles = np.degrees(pd.read_csv(tmp_path / "angles.csv"))
    # OpenSim 4.6's IMUPlacer and IMUInverseKinematicsTool, at 11, 12 and 13 s.
    opensense = {
        "hip_flexion_r": [8.2, 3.8, 28.2],
        "knee_angle_l": [11.7, 52.5, 27.4],
        "ankle_angle_r": [-3.9, 4.0, -1.0],
    }
    for name, theirs in opensense.items():
        np.testing.assert_allclose(angles[name][[1100, 1200, 1300]], theirs, atol=4)
    assert "opensim/angles.mot" in json.loads((tmp_path / "summary.json").read_text())["files"]


def test_circling_a_hip_turns_no_sensor(shared):
    folder = shared / "data/inertial"
    options = {"static": folder / "hip_circling_static.sto", "model": folder / "subject07.osim"}
    found = estimators.fit(folder / "hip_circling.sto", **options)
    peak = max(np.abs(found.angles[f"knee_angle_{side}"]).max() for side in "lr")
    assert np.degrees(peak) == pytest.approx(43, abs=3)  # OpenSense's, which is not smoothed


@pytest.mark.parametrize("heading", ["Sacrum:+x", np.degrees(0.3)])
def test_a_stated_heading_is_used(heading):
    walk, static, _ = walker(0.3)
    level = Rotation.from_rotvec([0, 0, 0.3]).as_quat(scalar_first=True)  # x points forward
    static = static.replace(orientations={**static.orientations, "Sacrum": [level]})
    found = wear(HUMAN, [walk], static=static, heading=heading)
    assert found.model.joints[0].value == pytest.approx((0, 0, 0.3))
    with pytest.raises(InputError, match="points up or down"):
        wear(HUMAN, [walk], static=static, heading="Sacrum:z")
    with pytest.raises(InputError, match="degrees or SENSOR:AXIS"):
        wear(HUMAN, [walk], static=static, heading="north")


def test_a_drifting_heading_is_taken_out_and_named(shared):
    found = estimators.fit(shared / "cases/heading_drift/trial.sto", model="human")
    for name in ("hip_rotation_l", "hip_adduction_l", "hip_rotation_r", "hip_adduction_r"):
        assert np.degrees(np.abs(found.angles[name]).max()) < 3
    assert found.verdict == "fair"
    assert "thigh_l (36°)" in str(found.findings[0])


def test_the_worlds_vertical_is_found_or_named(example):
    def world(turn, **options):
        turns = dict.fromkeys(
            example[0].orientations, Rotation.from_euler("zx", turn, degrees=True)
        )
        walk, static = (turned(own, turns) for own in example)
        found = wear(HUMAN, [walk], static=static, **options)
        return np.array([joint.value for joint in found.model.joints[-8:]]), found.findings

    mounts, none = world([0, 0])
    assert not none
    y_up, (doubt,) = world([50, -90])
    np.testing.assert_allclose(y_up, mounts, atol=1e-6)
    assert "so +y is taken" in doubt.cause
    assert "--up=-z" in world([0, 180])[1][0].remedy
    z_down, none = world([0, 180], up="-z")
    np.testing.assert_allclose(z_down, mounts, atol=1e-6)
    assert not none
