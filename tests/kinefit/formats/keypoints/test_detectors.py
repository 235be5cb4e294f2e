"""Layouts, SLEAP, Caliscope, calibrations, and several cameras on one clock."""

import json

import h5py
import numpy as np
import pytest

from kinefit import InputError
from kinefit.formats.keypoints import read_calibration, read_keypoints, read_views
from kinefit.formats.keypoints.layouts import LAYOUTS, openpose_names

STANDING = {"Eye": (3, 8), "Ear": (8, 10), "Shoulder": (18, 32), "Elbow": (22, 60)}
STANDING |= {"Wrist": (24, 86), "Hip": (10, 82), "Knee": (11, 124), "Ankle": (12, 166)}
STANDING |= {"Heel": (11, 172), "BigToe": (14, 175), "SmallToe": (18, 174)}
CAMERA = """[cam_{0}]
size = [1280, 720]
matrix = [[900, 0, 640], [0, 900, 360], [0, 0, 1]]
distortions = [0, 0, 0, 0]
rotation = [0, {0}, 0]
translation = [0, 0, 3000]
"""


def pixel(name):
    x, y = STANDING.get(name[1:], (0, 82 if name == "MidHip" else 20))
    return [500 + 4 * x * (-1 if name[0] == "R" else 1), 100 + 4 * y, 0.9]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_known_by_its_count_and_proportions(tmp_path, layout):
    points = [value for name in LAYOUTS[layout] for value in pixel(name)]
    (tmp_path / "f.json").write_text(json.dumps({"people": [{"pose_keypoints_2d": points}]}))
    recording = read_keypoints(tmp_path / "f.json", rate=30)
    assert tuple(recording.image_points) == LAYOUTS[layout]
    assert any(layout in note for note in recording.warnings) == (len(points) in (51, 75))


def test_the_layout_can_be_overruled(shared):
    folder = shared / "data/video/pose2sim/cam3"
    decided = read_keypoints(folder, rate=60).image_points
    forced = read_keypoints(folder, rate=60, layout="body_25").image_points
    assert np.array_equal(decided["LShoulder"], forced["LShoulder"], True)
    assert np.array_equal(decided["RAnkle"], forced["LEye"], True)
    with pytest.raises(InputError, match="has 17 keypoints, but here are 25"):
        read_keypoints(folder, rate=60, layout="coco-17")


def test_halpe_has_its_head_above_its_hips_and_its_heels(shared):
    points = read_keypoints(shared / "data/video/halpe26_frame.json", rate=30).image_points
    heights = [points[name][0, 1] for name in ("Head", "Neck", "MidHip", "RKnee", "RHeel")]
    assert heights == sorted(heights)


def test_joints_are_known_however_they_are_spelled():
    labels = ["left_hip", "knee_R", "LEFT ANKLE", "p1:RWrist", "ear_l", "right_foot_index", "tail"]
    names = ["LHip", "RKnee", "LAnkle", "RWrist", "LEar", "RBigToe"]
    assert list(openpose_names(labels).values()) == names


@pytest.mark.parametrize("transposed", [False, True])
def test_sleap_tracks_in_either_order_of_axes(tmp_path, transposed):
    tracks = np.random.default_rng(0).uniform(10, 500, (2, 2, 3, 7))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tracks"] = tracks.T if transposed else tracks
        file["node_names"], file["track_names"] = [b"nose", b"neck", b"tail"], [b"m", b"f"]
    recording = read_keypoints(tmp_path / "a.h5", rate=30, subject="f")
    assert recording.image_points["f:tail"] == pytest.approx(tracks[1, :, 2].T)
    assert len(recording.image_points) == 3


def test_a_real_sleap_export(shared):
    path = shared / "data/video/sleap_top.analysis.h5"
    with h5py.File(path) as file:
        expected = file["tracks"][0, :, 3].T
    assert np.array_equal(read_keypoints(path, rate=30).image_points["TTI"], expected, True)


def test_caliscopes_table_and_calibration(shared):
    folder = shared / "data/video/caliscope"
    cameras = read_calibration(folder / "config.toml")
    recording = read_views([folder / "xy_HOLISTIC.csv"], cameras)
    assert (recording.frames, round(recording.rate)) == (267, 30)
    assert recording.image_points["cam_0/Nose"][0].tolist() == [520, 193]
    assert cameras[0].axes[0] == pytest.approx([0.028454458, -0.820000519, 0.571655047])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0, 0, 3000]", '"null"', "3 numbers as its translation"),
        ("[0, 0, 1]", "[640, 360, 1]", "must end in the row"),
        ("[0, 1, 0]", "[[1, 0, 0], [0, 1, 0], [0, 0, -1]]", "not a rotation matrix"),
        ("[900, 0, 640]", "[0, 0, 640]", "above zero"),
        ("size =", "size", "not valid TOML"),
    ],
)
def test_a_faulty_calibration_is_refused(tmp_path, old, new, cause):
    (tmp_path / "c.toml").write_text(CAMERA.format(1).replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_calibration(tmp_path / "c.toml")


def test_views_are_matched_by_time(tmp_path):
    (tmp_path / "c.toml").write_text(CAMERA.format(0) + CAMERA.format(1))
    cameras, paths = read_calibration(tmp_path / "c.toml", units="mm"), []
    for rate, frames in ((60, 30), (30, 10)):
        rows = (f"{k / rate},{100 + 600 * k / rate},50\n" for k in range(frames))
        paths.append(tmp_path / f"{rate}.csv")
        paths[-1].write_text("time,a_u,a_v\n" + "".join(rows))
    recording = read_views(paths, cameras)
    first, second = recording.image_points.values()
    assert cameras[1].translation == (0, 0, 3)
    assert second[:19] == pytest.approx(first[:19])
    assert np.isnan(second[19:]).all()
    assert "frame counts differ (cam_0 30, cam_1 10)" in recording.warnings[0]
    with pytest.raises(InputError, match=r"1 file\(s\) of keypoints for 2 camera"):
        read_views(paths[:1], cameras)
