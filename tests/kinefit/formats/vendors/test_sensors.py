"""The files of Xsens, Movella DOT and APDM, and folders with a file for each sensor."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
from kinefit import InputError

TURNS = Rotation.from_euler("ZYX", np.outer(np.arange(200) + 20, [0.6, 0.3, -0.4]), degrees=True)
FORMS = {
    "Quat_q0 Quat_q1 Quat_q2 Quat_q3": TURNS.as_quat(scalar_first=True),
    "Quat_W Quat_X Quat_Y Quat_Z": TURNS.as_quat(scalar_first=True),
    "Roll Pitch Yaw": TURNS.as_euler("ZYX", degrees=True)[:, ::-1],
    "Euler_X Euler_Y Euler_Z": TURNS.as_euler("ZYX", degrees=True)[:, ::-1],
    " ".join(f"Mat[{r}][{c}]" for r in "123" for c in "123"): TURNS.as_matrix().reshape(-1, 9),
}


def export(path, rows=range(200), counter=0, clock=None, form=0, header="// Update Rate: 100.0Hz"):
    """`clock` is the first count of SampleTimeFine, its step, and its period."""
    titles, values = list(FORMS.items())[form]
    lines = [header, "\t".join(["PacketCounter", "SampleTimeFine", *titles.split()])]
    for i in rows:
        stamp = "" if clock is None else (clock[0] + i * clock[1]) % clock[2]
        lines.append("\t".join(map(str, [(counter + i) % 65536, stamp, *values[i]])))
    path.write_text("\n".join(lines) + "\n")
    return path


def degrees_apart(quaternions, turns):
    return np.degrees(
        (Rotation.from_quat(quaternions, scalar_first=True) * turns.inv()).magnitude()
    )


@pytest.mark.parametrize("form", range(len(FORMS)))
def test_every_form_of_an_orientation_is_the_same_rotation(tmp_path, form):
    recording = kinefit.read(export(tmp_path / "MT_01200000-000_00B40001.txt", form=form))
    assert (recording.labels, recording.rate) == ((), 100)
    assert degrees_apart(recording.orientations["00B40001"], TURNS).max() < 1e-6


@pytest.mark.parametrize(
    ("clock", "header"),
    [
        (None, "// Update Rate: 100.0Hz"),
        ((2**32 - 5000, 100, 2**32), "// General information:"),
        ((864_000_000 - 5000, 100, 864_000_000), "// General information:"),
        ((2**32 - 500_000, 10_000, 2**32), "DeviceTag:\tthigh"),
    ],
)
def test_counters_wrap_and_lost_packets_keep_their_time(tmp_path, clock, header):
    rows = np.delete(np.arange(200), [35, 36, 49, 50, 120])
    recording = kinefit.read(export(tmp_path / "a.txt", rows, 65500, clock, header=header))
    np.testing.assert_allclose(recording.times - recording.times[0], rows / 100, atol=1e-6)
    assert "5 packet(s) were lost" in recording.warnings[0]


def test_a_folder_is_joined_on_the_counter_across_its_wrap(tmp_path):
    export(tmp_path / "walk_r_thigh.txt", np.delete(np.arange(200), 90), 65530)
    export(tmp_path / "walk_r_shank.txt", range(10, 190), 65530)
    (tmp_path / "notes.txt").write_text("The subject walked well.\n")
    recording = kinefit.read(tmp_path)
    assert (recording.frames, list(recording.ignored)) == (200, ["notes.txt"])
    for name, lost in {"r_thigh": [90], "r_shank": [*range(10), *range(190, 200)]}.items():
        seen = np.isfinite(recording.orientations[name][:, 0])
        assert np.flatnonzero(~seen).tolist() == lost
        assert degrees_apart(recording.orientations[name][seen], TURNS[seen]).max() < 1e-6


def test_sensors_that_sample_at_other_instants_are_interpolated(tmp_path):
    export(tmp_path / "a.txt", range(0, 200, 2), clock=(0, 100, 2**32), header="")
    export(tmp_path / "b.txt", range(1, 199, 2), clock=(0, 100, 2**32), header="")
    recording = kinefit.read(tmp_path)
    assert recording.frames == 100
    assert degrees_apart(recording.orientations["b"][1:-1], TURNS[2:198:2]).max() < 0.01


def test_a_folder_of_two_trials_needs_a_take(tmp_path):
    for trial, frames in (("000", 50), ("001", 80)):
        for serial in ("00B40001", "00B40002"):
            export(tmp_path / f"MT_01200000-{trial}_{serial}.txt", range(frames))
    with pytest.raises(InputError, match=r"2 trials.*--take"):
        kinefit.read(tmp_path)
    assert kinefit.read(tmp_path, take="MT_01200000-001").frames == 80


def test_a_folder_names_the_file_or_the_clock_that_is_wrong(tmp_path):
    export(tmp_path / "a.txt")
    late = export(tmp_path / "b.txt", counter=9000)
    with pytest.raises(InputError, match=r"b starts 90 s after a.*not synchronised"):
        kinefit.read(tmp_path)
    late.write_text(late.read_text()[:-30])
    with pytest.raises(InputError, match=r"b\.txt: the file is cut off"):
        kinefit.read(tmp_path)


def test_the_real_xsens_folder_is_what_opensense_made_of_it(shared):
    ours = kinefit.read(shared / "data/inertial/xsens")
    theirs = kinefit.read(shared / "data/inertial/walking_orientations.sto")
    assert (ours.labels, len(ours.orientations), ours.rate) == ((), 8, 100)
    for serial, name in {"00B42279": "pelvis_imu", "00B421ED": "tibia_l_imu"}.items():
        turns = Rotation.from_quat(theirs.orientations[name], scalar_first=True)
        assert degrees_apart(ours.orientations[serial][: theirs.frames], turns).max() < 0.01


def test_real_lost_packets_do_not_shorten_time(shared):
    xsens = kinefit.read(shared / "data/inertial/xsens_dropped_packets.txt")
    assert np.ptp(xsens.times) == pytest.approx(38.15)
    path = shared / "cases/readers/dot_dropped.csv"
    stamps = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    np.testing.assert_allclose(kinefit.read(path).times, stamps / 1e6, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("path", "order", "sensors"),
    [
        ("data/inertial/apdm_format7.csv", None, 6),
        ("data/inertial/apdm_imuData01.csv", None, 4),
        ("data/inertial/beside_vicon", "wxyz", 7),
        ("cases/imu_columns/trial.csv", "wxyz", 3),
    ],
)
def test_each_sensors_orientation_turns_its_accelerometer_up(shared, path, order, sensors):
    recording = kinefit.read(shared / path, quaternions=order)
    assert (recording.labels, len(recording.orientations)) == ((), sensors)
    assert recording.gyroscopes.keys() == recording.orientations.keys()
    assert not any("axes" in warning or "wrong" in warning for warning in recording.warnings)
    for name, force in recording.accelerometers.items():
        turns = Rotation.from_quat(recording.orientations[name], scalar_first=True)
        assert turns.apply(force.copy()).mean(axis=0)[2] == pytest.approx(9.8, abs=2.5)
