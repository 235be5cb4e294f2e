"""A C3D file written over the one that it was read from, as ezc3d sees it."""

import ezc3d
import numpy as np
import pytest

import kinefit
from kinefit import InputError, Recording
from tests.kinefit.formats.motions import NAMES, links

FILES = ["Eb015pi", "Eb015vr", "Qualisys", "Vicon", "Vicon_PlugInGait", "MotionAnalysis_Gait"]
OWN = {"POINT", "TRIAL", "EVENT"}


def events(file):
    group = dict(file["parameters"]).get("EVENT", {})
    if "TIMES" not in group or not group["USED"]["value"][0]:
        return []
    times = [60, 1] @ np.reshape(group["TIMES"]["value"], (2, -1))
    return list(zip(group["LABELS"]["value"], times.round(4), strict=False))


@pytest.fixture
def lab_file(tmp_path):
    file = ezc3d.c3d()
    point, analog = (file["parameters"][group] for group in ("POINT", "ANALOG"))
    point["RATE"]["value"], point["UNITS"]["value"], point["LABELS"]["value"] = [100], ["m"], NAMES
    analog["RATE"]["value"], analog["LABELS"]["value"] = [500], ["Fz", "EMG"]
    file["data"]["points"] = np.dstack([links(np.arange(50) / 100), np.ones((50, 12))]).T
    file["data"]["analogs"] = np.arange(500.0).reshape(1, 2, 250)
    for time, label in ((0.05, "early"), (0.2, "strike"), (0.45, "late")):
        file.add_event([0, time], label=label, context="Left")
    file.add_parameter("SUBJECT", "MASS", 71.5)
    file.write(str(tmp_path / "lab.c3d"))
    return tmp_path / "lab.c3d"


@pytest.mark.parametrize("rate", [None, 200])
def test_a_cut_keeps_analog_samples_and_events_in_step(lab_file, rate):
    part = kinefit.read(lab_file, rate=rate).select(slice(10, 40), NAMES[1:])
    kinefit.write(part, lab_file, original=lab_file)
    file, speed = ezc3d.c3d(str(lab_file)), (rate or 100) / 100
    np.testing.assert_array_equal(file["data"]["analogs"][0, 0], np.arange(50, 200))
    np.testing.assert_allclose(file["data"]["points"][:3].T, part.positions, atol=1e-6)
    assert file["header"]["points"]["first_frame"] == 10
    assert file["header"]["analogs"]["frame_rate"] == 500 * speed
    assert events(file) == [("strike", 0.2 / speed)]
    assert file["parameters"]["SUBJECT"]["MASS"]["value"] == [71.5]


def test_another_recording_is_refused(lab_file, tmp_path):
    recording = kinefit.read(lab_file).select(slice(10))
    with pytest.raises(InputError, match="out of step"):
        kinefit.write(
            recording.replace(times=recording.times + 0.2), tmp_path / "a.c3d", original=lab_file
        )


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("rows", [slice(0, None), slice(100, 200)])
def test_the_vendors_files_keep_all_but_their_gaps(shared, tmp_path, name, rows):
    path = shared / "data" / "vendors" / f"{name}.c3d"
    part = kinefit.read(path).select(rows)
    kinefit.write(part, tmp_path / "a.c3d", original=path)
    before, after = (
        ezc3d.c3d(str(p), extract_forceplat_data=True) for p in (path, tmp_path / "a.c3d")
    )
    frames = before["data"]["points"].shape[2]
    ratio = before["data"]["analogs"].shape[2] // frames
    samples = slice(ratio * rows.start, ratio * (rows.stop or frames))
    np.testing.assert_allclose(after["data"]["analogs"], before["data"]["analogs"][..., samples])
    points = [np.nan_to_num(file["data"]["points"][:3]) for file in (before, after)]
    np.testing.assert_allclose(points[1], points[0][..., rows], atol=1e-3)
    for ours, theirs in zip(after["data"]["platform"], before["data"]["platform"], strict=True):
        np.testing.assert_allclose(ours["force"], theirs["force"][:, samples])
    for group in set(before["parameters"]) - OWN:
        np.testing.assert_equal(after["parameters"][group], before["parameters"][group])
    within = [e for e in events(before) if not rows.stop or part.times[0] <= e[1] <= part.times[-1]]
    assert events(after) == within
    again = kinefit.read(tmp_path / "a.c3d", keep_all=bool(rows.stop))
    np.testing.assert_allclose(again.times, part.times)
    assert set(again.labels) >= set(part.labels)


@pytest.mark.parametrize("name", ["Eb015si", "motionmonitor", "C3DRotationExample"])
def test_what_ezc3d_does_not_open_reads_back(shared, tmp_path, name):
    path = shared / "data" / "vendors" / f"{name}.c3d"
    part = kinefit.read(path).select(slice(50, 250))
    kinefit.write(part, tmp_path / "a.c3d", original=path)
    again = kinefit.read(tmp_path / "a.c3d").select(labels=part.labels)
    np.testing.assert_allclose(again.positions, part.positions, atol=1e-6)
    np.testing.assert_equal(dict(again.orientations).keys(), part.orientations.keys())
    for label, turns in part.orientations.items():
        np.testing.assert_allclose(np.abs(again.orientations[label]), np.abs(turns), atol=1e-6)


@pytest.mark.parametrize("first", [65_500, 65_530, 65_534, 65_535, 70_000, 3_000_000])
def test_a_late_clock_is_kept(tmp_path, first):
    times = (first + np.arange(20)) / 100
    kinefit.write(Recording(times, links(times)), tmp_path / "a.c3d")
    np.testing.assert_allclose(kinefit.read(tmp_path / "a.c3d").times, times, rtol=1e-12)
    file = ezc3d.c3d(str(tmp_path / "a.c3d"))
    assert file["data"]["points"].shape == (4, 12, 20)
    words = np.array(file["parameters"]["TRIAL"]["ACTUAL_START_FIELD"]["value"]) % 65_536
    assert words @ [1, 65_536] == first + 1
