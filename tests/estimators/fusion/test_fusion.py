"""Markers, orientation sensors and cameras in one fit."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import estimators
import kinefit
import synthetic
from estimators.fusion.clock import joined
from estimators.fusion.orientations import align
from kinefit import InputError, Recording
from kinefit.kinematics.animate import pose_rotations
from kinefit_app.cli import main
from synthetic.detector import aim_camera

LEG = ("hip_flexion_l", "knee_flexion_l")


def worn(fit, segments, world, seed=0, noise=0.01):
    """Sensors that sit any way round on a fit's segments, in a world of their own."""
    rng, found = np.random.default_rng(seed), {}
    for label, segment in segments.items():
        jitter = Rotation.from_rotvec(noise * rng.standard_normal((len(fit.times), 3)))
        turns = world * pose_rotations(fit.poses[segment]) * Rotation.random(None, rng) * jitter
        found[label] = turns.as_quat(scalar_first=True)
    return Recording(fit.times, orientations=found)


def hidden(recording, fit, segments, start, stop):
    labels = [x for s in fit.segments if s.name in segments for x in s.markers]
    gap, positions = (
        (recording.times >= start) & (recording.times < stop),
        recording.positions.copy(),
    )
    positions[np.ix_(gap, np.isin(recording.labels, labels))] = np.nan
    return recording.replace(positions=positions), gap


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_slower_device_fills_one_frame_a_sample_and_a_faster_one_all():
    trial = Recording(np.arange(101) / 100, np.zeros((101, 1, 3)))
    slow, fast = np.arange(0.003, 0.5, 1 / 30), np.arange(-1, 2, 1 / 370)
    turning = Rotation.from_rotvec(np.outer(fast, [0, 0, 9])).as_quat(True, scalar_first=True)
    both = joined(
        trial,
        [Recording(slow, angles={"a": 2 * slow}), Recording(fast, orientations={"q": turning})],
    )
    seen = np.isfinite(both.angles["a"])
    assert seen.sum() == len(slow)
    np.testing.assert_allclose(both.angles["a"][seen], 2 * trial.times[seen], atol=1e-12)
    found = Rotation.from_quat(both.orientations["q"].copy(), scalar_first=True)
    true = Rotation.from_rotvec(np.outer(trial.times, [0, 0, 9]))
    assert (true.inv() * found).magnitude().max() < 1e-3
    with pytest.raises(InputError, match="put them on one clock"):
        joined(trial, [Recording(slow + 9, angles={"a": slow})])
    with pytest.raises(InputError, match="repeats the trial's a"):
        joined(both, [Recording(slow, angles={"a": slow})])


@pytest.mark.parametrize("seed", range(4))
def test_any_world_mount_and_drift_are_found(seed):
    rng, times = np.random.default_rng(seed), np.arange(600) / 30
    segment = Rotation.from_rotvec(0.6 * np.sin(np.outer(times, rng.uniform(2, 6, 3))))
    world, mount = Rotation.random(2, rng)
    drift = Rotation.from_rotvec(np.outer(times - times.mean(), [0, 0, 0.02]))
    readings = (world.inv() * drift * segment * mount).as_quat(scalar_first=True)
    attitude = segment.as_quat(scalar_first=True)
    attitude[200:260] = np.nan
    found = align(times, readings, attitude, np.array([0.0, 0.0, 1.0]))
    assert (found.mount.inv() * mount).magnitude() < 0.01
    turned = Rotation.from_quat(found.turned, scalar_first=True)
    assert ((segment * mount).inv() * turned).magnitude().max() < 0.02


def test_sensors_on_a_hidden_leg_cut_the_knees_error_on_a_real_run(shared):
    run = kinefit.read(shared / "data/opensim/subject02_running.trc")
    run = run.select(run.times < run.times[0] + 5)
    whole = estimators.fit(run, model="human")
    start = run.times[0] + 2
    gapped, gap = hidden(run, whole, ("thigh_l", "shank_l", "foot_l"), start, start + 1.5)
    world = Rotation.from_euler("xz", [90, 130], degrees=True)
    sensors = worn(whole, {"a": "thigh_l", "b": "shank_l"}, world, noise=0.02).select(
        slice(None, None, 2)
    )
    alone, fused = (estimators.fit(gapped, model="human", with_=more) for more in ((), sensors))
    errors = [rms((own.angles[LEG[1]] - whole.angles[LEG[1]])[gap]) for own in (alone, fused)]
    assert errors[1] < min(errors[0] / 3, np.radians(3))
    assert [row["segment"] for row in fused.diagnostics["fused"]] == ["thigh_l", "shank_l"]


@pytest.fixture(scope="module")
def session():
    """A person with gaps in the markers, sensors on the legs, and one camera at half the rate."""
    recording, truth = synthetic.human(4.0, 60.0, seed=3, hinges=True)
    recording, _ = hidden(recording, truth, ("thigh_l", "shank_l", "foot_l"), 2.0, 2.8)
    parts = {"Sacrum": "pelvis", "LeftUpperLeg": "thigh_l", "LeftLowerLeg": "shank_l"}
    sensors = worn(truth, parts, Rotation.from_rotvec([0, 0, 2.0]))
    camera = aim_camera("side", np.array([0.0, 0.0, 1.0]), 7.0, 0.0)
    rng = np.random.default_rng(1)
    pixels = {
        f"side/k{i}": camera.project(centre) + rng.standard_normal((len(centre), 2))
        for i, centre in enumerate(truth.joints.values())
    }
    film = Recording(truth.times, image_points=pixels).select(slice(None, None, 2))
    return recording, sensors, film, camera, truth


def test_three_kinds_of_sensor_beat_markers_alone_with_intervals_that_hold(session):
    recording, sensors, film, camera, truth = session
    alone = estimators.fit(recording, model="human")
    fused = estimators.fit(recording, model="human", with_=[sensors, film], cameras=[camera])
    errors = [np.array([own.angles[x] - truth.angles[x] for x in LEG]) for own in (alone, fused)]
    stds = np.array([fused.angles_std[x] for x in LEG])
    assert rms(errors[1]) < rms(errors[0]) / 2
    assert np.mean(np.abs(errors[1]) < 1.96 * stds) > 0.9
    assert len(fused.predicted.image_points) == len(film.image_points)
    assert list(fused.predicted.orientations) == list(sensors.orientations)


def test_one_table_is_fused_and_what_follows_no_segment_is_named(session, tmp_path):
    recording, sensors, *_ = session
    loose = Rotation.from_rotvec(np.outer(np.sin(11 * recording.times), [1, 0, 1]))
    orientations = {**sensors.orientations, "cart": loose.as_quat(scalar_first=True)}
    table = recording.replace(orientations=orientations, angles={"dial": recording.times})
    kinefit.write(table, tmp_path / "both.npz")
    words = ["fit", str(tmp_path / "both.npz"), "--out", str(tmp_path / "out"), "--export=all"]
    assert main([*words, "--model", "human"]) == 0
    warnings = " ".join(json.loads((tmp_path / "out/summary.json").read_text())["warnings"])
    assert "cart does not follow" in warnings
    assert "Not used: the orientation of cart; the goniometer of dial." in warnings
    again = estimators.fit(table, model=tmp_path / "out/model.yaml")
    first = pd.read_csv(tmp_path / "out/angles.csv")
    assert rms(again.angles[LEG[1]] - first[LEG[1]]) < 0.01


def test_a_learned_skeleton_takes_sensors_too(session):
    recording, sensors, *_ = session
    fused = estimators.fit(recording, with_=sensors)
    assert len({row["segment"] for row in fused.diagnostics["fused"]}) == 3


def test_what_cannot_be_fused_says_why(session):
    recording, sensors, film, *_ = session
    with pytest.raises(InputError, match="need --cameras"):
        estimators.fit(recording, model="human", with_=film)
    with pytest.raises(InputError, match="to one trial"):
        estimators.fit([recording, recording.select(slice(50))], model="human", with_=sensors)
    elsewhere = aim_camera("side", np.array([0.0, 0.0, 1.0]), 7.0, 1.5)
    with pytest.raises(InputError, match="in the markers' axes"):
        estimators.fit(recording, model="human", with_=film, cameras=[elsewhere])


def test_real_sensors_carry_a_knee_through_a_gap_in_vicons_points(shared):
    folder = shared / "data/inertial/beside_vicon"
    vicon = kinefit.read(folder / "vicon.csv", quaternions="wxyz")
    points = vicon.replace(orientations={})
    gap, positions = (points.times > 4) & (points.times < 5.5), points.positions.copy()
    positions[np.ix_(gap, np.isin(points.labels, ["LFEO", "LTIO", "LTOE"]))] = np.nan
    gapped = points.replace(positions=positions)
    names = {
        f"{s}{a}": f"{s}{b}JC" for s in "LR" for a, b in (("FEP", "H"), ("FEO", "K"), ("TIO", "A"))
    }
    alone = estimators.fit(gapped, model="human", markers=names)
    fused = estimators.fit(gapped, model="human", markers=names, with_=folder, quaternions="wxyz")
    assert len(fused.diagnostics["fused"]) == 7
    hip, knee, ankle = (points.channels("position")[x][gap] for x in ("LFEP", "LFEO", "LTIO"))
    thigh, shank = (
        v / np.linalg.norm(v, axis=1, keepdims=True) for v in (knee - hip, ankle - knee)
    )
    errors = [
        own.angles[LEG[1]][gap] - np.arccos(np.sum(thigh * shank, axis=1)) for own in (alone, fused)
    ]
    # The fit differs from the angle between Vicon's centres by about 5° without any gap.
    assert rms(errors[1]) < rms(errors[0]) / 2
    assert np.mean(np.abs(errors[1]) < 1.96 * fused.angles_std[LEG[1]][gap]) > 0.85


def test_the_command_takes_a_cameras_file_and_raw_sensors(session, workplace):
    recording, _, film, camera, truth = session
    kinefit.write(recording, "walk.c3d")
    columns = {
        f"{label.partition('/')[2]}_{axis}": pixels[:, i]
        for label, pixels in film.image_points.items()
        for i, axis in enumerate("uv")
    }
    pd.DataFrame({"time": film.times, **columns}).to_csv("side.csv", index=False)
    (workplace / "calib.toml").write_text(f"""[cam_0]
name = "side"
size = [1920, 1080]
matrix = [[1000, 0, 960], [0, 1000, 540], [0, 0, 1]]
distortions = [0, 0, 0, 0]
rotation = {list(camera.rotation)}
translation = {list(camera.translation)}
""")
    shank, step = pose_rotations(truth.poses["shank_l"]), 1 / recording.rate
    rate = (shank[:-2].inv() * shank[2:]).as_rotvec() / (2 * step)
    force = (
        shank[1:-1].inv().apply(np.diff(truth.joints["knee_l"], 2, axis=0) / step**2 + [0, 0, 9.81])
    )
    raw = Recording(
        truth.times[1:-1], gyroscopes={"shank_l": rate}, accelerometers={"shank_l": force}
    )
    kinefit.write(raw, "imu.npz")
    words = "fit walk.c3d --model human --with side.csv --with imu.npz --cameras calib.toml"
    assert main([*words.split(), "--out", "out", "--export", "npz"]) == 0
    fused = kinefit.load_estimate("out/estimate.npz")
    assert len(fused.predicted.image_points) == len(film.image_points)
    assert list(fused.predicted.orientations) == ["shank_l"]
    assert np.degrees(rms(fused.angles[LEG[1]] - truth.angles[LEG[1]])) < 3
