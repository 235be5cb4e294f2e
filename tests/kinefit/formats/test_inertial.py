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
