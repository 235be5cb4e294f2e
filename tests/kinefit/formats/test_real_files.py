"""The real recordings, against their own documentation and against ezc3d."""

import ezc3d
import numpy as np
import pytest

import kinefit
from kinefit import InputError

# File -> frames, markers, labels left out, rate, and words of its warnings.
FILES = {
    "cmu/02_01.c3d": (343, 41, 0, 120, ""),
    "cmu/02_02.c3d": (298, 41, 0, 120, ""),
    "cmu/02_03.c3d": (173, 41, 0, 120, ""),
    "cmu/02_05.c3d": (1854, 41, 0, 120, ""),
    "cmu/05_07.c3d": (1191, 41, 289, 120, ""),
    "cmu/07_01.c3d": (316, 41, 0, 120, ""),
    "cmu/07_12.c3d": (263, 41, 1, 120, ""),
    "cmu/135_02.c3d": (5202, 41, 0, 120, ""),
    "cmu/55_01.c3d": (1806, 41, 2, 120, ""),
    "cmu/60_12.c3d": (1690, 82, 0, 60, ""),
    "cmu/85_02.c3d": (810, 41, 0, 120, ""),
    "hand/motive_two_fingers_todorov_layout.csv": (1285, 18, 5, 120, "m is assumed"),
    "hand/qualisys_glove.tsv": (6000, 21, 0, 100, ""),
    "opensim/subject01_walk1.trc": (151, 41, 0, 60, ""),
    "other/Dog_Run.trc": (560, 29, 157, 60, ""),
    "other/arm-4-4-4_clean_30fps.c3d": (1831, 12, 0, 30, ""),
    "other/rodent_runway_13.c3d": (1869, 17, 0, 200, "unlabelled"),
    "vendors/C3DRotationExample.c3d": (340, 20, 1, 85, "no markers"),
    "vendors/Eb015pi.c3d": (450, 26, 0, 50, ""),
    "vendors/MotionAnalysis_Gait.c3d": (487, 33, 0, 100, "duplicate"),
    "vendors/MotionAnalysis_Gait.trc": (487, 33, 0, 100, "counts 66 markers but names 33"),
    "vendors/MotionAnalysis_MACsample.c3d": (180, 25, 8, 60, "POINT:SCALE"),
    "vendors/Optotrak.c3d": (29, 52, 2, 30, "claims 1149 frames, but the file holds 29"),
    "vendors/PhaseSpace.c3d": (701, 39, 1, 30, "mm is assumed"),
    "vendors/Qualisys.c3d": (340, 55, 0, 200, ""),
    "vendors/Vicon.c3d": (580, 51, 0, 100, ""),
    "vendors/Vicon_PlugInGait.c3d": (293, 18, 79, 100, "unlabelled"),
    "vendors/motive_1.23_skeleton.csv": (2480, 21, 1, 360, "no markers"),
    "vendors/vicon_nexus_export.csv": (580, 51, 0, 100, ""),
}
BEYOND_EZC3D = ("Rotation", "MACsample", "PhaseSpace")


@pytest.fixture
def read(shared):
    return lambda name, **options: kinefit.read(shared / "data" / name, **options)


@pytest.mark.parametrize("name", FILES)
def test_counts_and_warnings(read, name):
    *counts, rate, words = FILES[name]
    recording = read(name)
    assert [recording.frames, len(recording.labels), len(recording.ignored)] == counts
    assert recording.rate == pytest.approx(rate, rel=1e-4)
    assert words in " ".join(recording.warnings) if words else not recording.warnings


@pytest.mark.parametrize(
    "name", [x for x in FILES if x.endswith("c3d") and not any(word in x for word in BEYOND_EZC3D)]
)
def test_ezc3d_reads_the_same_points(shared, read, name):
    theirs = ezc3d.c3d(str(shared / "data" / name))["data"]["points"][:3].T / 1000
    theirs[(theirs == 0).all(axis=2)] = np.nan
    np.testing.assert_allclose(read(name, keep_all=True).positions, theirs, atol=1e-6)


@pytest.mark.parametrize("name", ["MotionAnalysis_MACsample.c3d", "PhaseSpace.c3d"])
def test_what_no_other_reader_opens_is_a_person_moving_smoothly(read, name):
    recording = read(f"vendors/{name}")
    seen = recording.positions[np.isfinite(recording.positions[..., 0]).sum(axis=1) > 20]
    assert 1.3 < np.median((np.nanmax(seen, axis=1) - np.nanmin(seen, axis=1)).max(axis=1)) < 1.9
    assert np.nanmedian(np.abs(np.diff(recording.positions, 2, axis=0))) < 0.005


@pytest.mark.parametrize("encoding", ["pr", "si", "sr", "vi", "vr"])
def test_six_encodings_of_one_trial(read, encoding):
    first, other = read("vendors/Eb015pi.c3d"), read(f"vendors/Eb015{encoding}.c3d")
    assert other.labels == first.labels
    np.testing.assert_allclose(other.positions, first.positions, atol=3e-4)  # one integer step


def test_a_vicon_trial_and_its_csv(read):
    binary, text = read("vendors/Vicon.c3d"), read("vendors/vicon_nexus_export.csv")
    assert text.labels == binary.labels
    np.testing.assert_allclose(text.times, binary.times)
    np.testing.assert_allclose(text.positions, binary.positions, atol=1e-5)


def test_the_toolboxs_hand(read):
    with pytest.raises(InputError, match=r"--units.*--rate"):
        read("hand/todorov_hand_data.mat")
    recording = read("hand/todorov_hand_data.mat", units="mm", rate=66)
    assert recording.positions.shape == (1000, 14, 3)
    assert np.isnan(recording.positions).any()


def test_one_polhemus_sensor_is_still_and_one_turns_a_right_angle(read):
    recording = read("hand/polhemus_two_sensors_90degX.csv", units="cm")
    assert recording.labels == tuple(recording.orientations) == ("1", "2")
    turns = [2 * np.arccos(np.abs(q @ q[0]).min()) for q in recording.orientations.values()]
    assert sorted(np.degrees(turns)) == pytest.approx([0, 90], abs=10)


@pytest.mark.parametrize("pattern", ["*.amc", "*.asf", "*.bvh", "*.mot", "*.osim"])
def test_the_other_files_are_refused_as_what_they_are(shared, pattern):
    with pytest.raises(InputError, match=r"this is .*(skeleton|OpenSim)"):
        kinefit.read(next((shared / "data").rglob(pattern)))
