"""OpenSense's orientations, and tables of raw gyroscopes and accelerometers."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import kinefit
from kinefit import InputError

STO = """DataRate=50.000000
DataType=Quaternion
version=3
endheader
time\tpelvis_imu\tleft foot
0\t1,0,0,0\t0.6,0.8,0,0
0.02\t0,1,0,0\tnan,nan,nan,nan
"""
TIMES = np.arange(300) / 100
RATE = np.outer(np.cos(2 * TIMES), [0.5, 0.0, 0.0])
FORCE = Rotation.from_rotvec(np.outer(np.sin(2 * TIMES), [-0.25, 0, 0])).apply([0, 0, 9.80665])


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file.sto").write_bytes(text.encode(encoding))
    return tmp_path / "file.sto"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STO, "utf-8"),
        (STO.replace("\n", "\t\t\r\n").replace("1,0,0,0", '"1,0,0,0"') + "\r\n", "utf-16"),
        (STO.replace("1,0,0,0", "~[1,0,0,0]").replace("nan", "-nan(ind)").strip(), "utf-8-sig"),
    ],
)
def test_orientations_are_read_however_they_were_saved(tmp_path, text, encoding):
    recording = kinefit.read(saved(tmp_path, text, encoding))
    assert recording.rate == 50
    np.testing.assert_array_equal(recording.orientations["pelvis_imu"], np.eye(4)[:2])
    np.testing.assert_allclose(
        recording.orientations["left foot"], [[0.6, 0.8, 0, 0], [np.nan] * 4]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Quaternion", "Vec3", "holds Vec3s"),
        ("endheader\n", "", "cut off.*endheader"),
        ("0.6,0.8,0,0", "0.6,0.8,0", "line 6 has 8 numbers"),
        ("0.6", "six", "line 6.*six"),
        ("0.6", "6", "'left foot' does not hold unit quaternions"),
        ("nan,nan\n", "", "cut off.*line 7"),
    ],
)
def test_a_broken_table_of_orientations_names_the_fault(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        kinefit.read(saved(tmp_path, STO.replace(old, new)))


def table(gyroscope, accelerometer, rate=1.0, force=1.0, **more):
    columns = {"time": TIMES}
    for title, values in {gyroscope: RATE * rate, accelerometer: FORCE * force, **more}.items():
        columns |= {title.format(axis): values[:, i] for i, axis in enumerate("xyz")}
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("titles", "rate", "force", "name"),
    [
        (("gyro_{}", "acc_{}"), 1, 1, "imu"),
        (("g{}", "a{}"), 180 / np.pi, 1 / 9.80665, "imu"),
        (("Gyroscope {} (deg/s)", "Accelerometer {} (g)"), 180 / np.pi, 1 / 9.80665, "imu"),
        (("shank_r_Gyr_{}", "shank_r_Acc_{}"), 180 / np.pi, 1, "shank_r"),
        (("AngularVelocity2.{}", "Acceleration2.{}"), 1, 1000 / 9.80665, "2"),
    ],
)
def test_raw_tables_come_in_radians_and_metres(tmp_path, titles, rate, force, name):
    table(*titles, rate, force).to_csv(tmp_path / "imu.csv", index=False)
    recording = kinefit.read(tmp_path / "imu.csv")
    np.testing.assert_allclose(recording.gyroscopes[name], RATE, atol=1e-9)
    np.testing.assert_allclose(recording.accelerometers[name], FORCE, atol=1e-9)
    assert not recording.labels


def test_markers_beside_a_sensor_stay_markers():
    moving = {"A_{}": FORCE / 10, "G_{}": RATE + 1, "B_{}": FORCE / 9}
    recording = kinefit.read(table("gyro_{}", "acc_{}", **moving), units="m")
    assert (recording.labels, list(recording.gyroscopes)) == (("A", "G", "B"), ["imu"])


def test_raw_counts_are_refused():
    with pytest.raises(InputError, match="'imu' does not show gravity"):
        kinefit.read(table("gyro_{}", "acc_{}", force=16384 / 9.8 / 4))


@pytest.mark.parametrize("gap", ["", "n/a", "NaN", "#N/A"])
def test_an_empty_cell_of_orientations_is_a_gap(tmp_path, gap):
    text = STO.replace("nan,nan,nan,nan", gap).replace("\t1,0,0,0", f"\t{gap}")
    found = kinefit.read(saved(tmp_path, text)).orientations
    np.testing.assert_array_equal(found["pelvis_imu"], [[np.nan] * 4, [0, 1, 0, 0]])
    np.testing.assert_array_equal(found["left foot"], [[0.6, 0.8, 0, 0], [np.nan] * 4])


def test_lettered_readings_are_never_positions():
    more = {"thigh_a{}": FORCE, "knee_{}": RATE + 1, "hip_{}": RATE + 2}
    recording = kinefit.read(table("shank_g{}", "shank_a{}", **more), units="m")
    assert (recording.labels, list(recording.gyroscopes)) == (("knee", "hip"), ["shank"])
    assert "accelerometer" in recording.ignored["thigh_a"]


def tumbling(seed):
    """The times, and the readings of a biased sensor that turns about every axis and is shaken."""
    rng, times = np.random.default_rng(seed), np.arange(1000) / 100
    angles, shaking = np.sin(times[:, None] * rng.uniform(1, 4, (2, 1, 3)) + rng.uniform(0, 6, 3))
    turns = Rotation.from_euler("XYZ", angles)
    rate = (turns[:-2].inv() * turns[2:]).as_rotvec() * 50 + rng.normal(0, 0.01, 3)
    return times[1:-1], rate, turns.inv().apply(0.5 * shaking + [0, 0, 9.81])[1:-1]


def read_raw(times, rate, force, unit="rad/s"):
    titles = ["time", *(f"gyro_{a} ({unit})" for a in "xyz"), *(f"acc_{a}" for a in "xyz")]
    return kinefit.read(pd.DataFrame(np.column_stack([times, rate, force]), columns=titles))


@pytest.mark.parametrize("seed", range(6))
def test_a_gyroscopes_wrong_axes_and_unit_are_named_and_put_right(seed):
    times, rate, force = tumbling(seed)
    assert not read_raw(times, rate, force).warnings
    rng = np.random.default_rng(seed)
    wrong = rate[:, rng.permutation(3)] * [-1, *rng.choice([-1, 1], 2)]
    recording = read_raw(times, wrong, force, "deg/s" if seed % 2 else "rad/s")
    np.testing.assert_allclose(recording.gyroscopes["imu"], rate, atol=1e-9)
    assert "the axes of the gyroscope" in recording.warnings[0]
    assert any("the file says deg/s" in warning for warning in recording.warnings) == seed % 2


def test_a_free_pendulum_is_not_taken_for_a_wrong_unit():
    times = np.arange(1000) / 100
    swing, rate = 0.5 * np.sin(3 * times), np.outer(1.5 * np.cos(3 * times), [1, 0, 0])
    force = np.outer(9.81 * (np.cos(swing) + rate[:, 0] ** 2 / 9), [0, 0, 1])
    np.testing.assert_array_equal(read_raw(times, rate, force).gyroscopes["imu"], rate)


def test_real_mistakes_are_named(shared):
    with pytest.raises(InputError, match=r"axes of the gyroscope imu.*Its y, x, -z would agree"):
        kinefit.read(shared / "cases/sensor_mistakes/gyroscope_axes.csv")
    recording = kinefit.read(shared / "cases/sensor_mistakes/gyroscope_unit.csv")
    assert "says deg/s, but gravity turns as if it were rad/s" in recording.warnings[0]
    np.testing.assert_allclose(recording.gyroscopes["imu"][0], [0.00231, -0.00634, 0.00132])
    assert "An iPhone reads -1" in kinefit.read(shared / "cases/readers/iphone.csv").warnings[0]


def test_reversed_axes_are_put_right_on_a_real_shank(shared):
    walk = kinefit.read(shared / "data/inertial/beside_vicon/R_LowLeg.csv", quaternions="wxyz")
    rate, force = walk.gyroscopes["imu"], walk.accelerometers["imu"]
    np.testing.assert_allclose(read_raw(walk.times, -rate, force).gyroscopes["imu"], rate)
