"""What Caliscope, sleap-io, MediaPipe, AlphaPose and MMPose write."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest

from kinefit import InputError
from kinefit.formats.keypoints import read_keypoints
from kinefit.formats.keypoints.layouts import LAYOUTS

POINTS = np.random.default_rng(0).uniform([100, 100, 0.1], [900, 900, 1], (5, 17, 3))
COCO = LAYOUTS["COCO-17"]


def values(recording, name):
    return np.column_stack([recording.image_points[name], recording.confidences[name]])


@pytest.mark.parametrize(
    ("file", "label"),
    [
        ("caliscope_halpe.csv", "cam_0/LHip"),
        ("caliscope_object_ids.csv", "cam_0/LHip"),
        ("sleap_two_animals.h5", "m0:left_hip"),
        ("visibility.csv", "left_hip"),
        ("mediapipe_xyz.csv", "left_hip"),
        ("alphapose.json", "LHip"),
        ("mmpose.json", "LHip"),
    ],
)
def test_one_video_gives_the_same_hip_in_every_format(shared, file, label):
    recording = read_keypoints(shared / "cases/readers" / file, rate=60)
    assert (recording.frames, recording.labels) == (100, ())
    np.testing.assert_allclose(recording.image_points[label][0], [478.869, 736.483], rtol=1e-6)
    if not file.startswith(("caliscope", "sleap")):
        assert recording.confidences[label][0] == pytest.approx(0.675958)


def test_caliscopes_layout_and_object_can_be_chosen(shared, tmp_path):
    path = shared / "cases/readers/caliscope_object_ids.csv"
    assert not read_keypoints(path, layout="HALPE-26").warnings
    assert "cam_0/LPinky" in read_keypoints(path, layout="MediaPipe").image_points
    with pytest.raises(InputError, match="COCO-17 has 17 keypoints"):
        read_keypoints(path, layout="COCO-17")
    table = pd.read_csv(path)
    both = pd.concat([table, table.assign(object_id=4, img_loc_x=table.img_loc_x + 50)])
    both.to_csv(path := tmp_path / "two.csv", index=False)
    with pytest.raises(InputError, match=r"2 objects.*--subject"):
        read_keypoints(path)
    assert read_keypoints(path, subject="4").image_points["cam_0/LHip"][0, 0] == 528.869


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 3, 2, 0), (3, 2, 0, 1)])
def test_sleap_io_states_its_order_of_axes(tmp_path, order):
    tracks, axes = np.stack([POINTS[:2, :2], POINTS[2:4, :2]], 1), ["frame", "track", "node", "xy"]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tracks"] = tracks[..., :2].transpose(order)
        file["tracks"].attrs["dims"] = json.dumps([axes[i] for i in order])
        file["point_scores"] = tracks[..., 2].transpose([i for i in order if i < 3])
        file["node_names"], file["track_names"] = [b"nose", b"tail"], [b"a", b"b"]
    recording = read_keypoints(tmp_path / "a.h5", rate=30)
    np.testing.assert_array_equal(values(recording, "b:nose"), POINTS[2:4, 0])


def landmarks(path, points):
    titles = [f"landmark{i}_{part}" for i in range(17) for part in ("x", "y", "z", "visibility")]
    table = np.insert(points, 2, -0.3, axis=2).reshape(len(points), -1)
    pd.DataFrame(table, columns=titles).to_csv(path, index=False)
    return path


def test_mediapipes_shares_of_the_image_need_its_size(tmp_path):
    path = landmarks(tmp_path / "a.csv", POINTS / [1920, 1080, 1])
    with pytest.raises(InputError, match=r"shares of the image.*--image"):
        read_keypoints(path, rate=30)
    recording = read_keypoints(path, rate=30, image=(1920, 1080), layout="COCO-17")
    np.testing.assert_allclose(values(recording, "LHip"), POINTS[:, 11])


def test_mediapipes_world_landmarks_stay_positions(tmp_path):
    path = landmarks(tmp_path / "a.csv", (POINTS - [500, 500, 0]) / [1000, 1000, 1])
    recording = read_keypoints(path, rate=30)
    assert (len(recording.labels), len(recording.image_points)) == (17, 0)


def test_alphapose_leaves_out_the_images_of_nobody(tmp_path):
    entries = [
        {"image_id": f"{i + 8}.jpg", "keypoints": POINTS[i].ravel().tolist()} for i in (3, 4, 0, 1)
    ]
    (tmp_path / "a.json").write_text(json.dumps(entries))
    recording = read_keypoints(tmp_path / "a.json", rate=10, layout="COCO-17")
    np.testing.assert_allclose(recording.times, np.arange(8, 13) / 10)
    np.testing.assert_array_equal(
        values(recording, "LHip"), POINTS[:, 11] * np.c_[[1, 1, np.nan, 1, 1]]
    )


@pytest.mark.parametrize(
    ("names", "label"), [([x.lower() for x in COCO], "LHip"), (COCO[::-1], "LShoulder")]
)
def test_mmposes_own_names_outrank_a_layout_with_as_many_points(tmp_path, names, label):
    people = [{"keypoints": p[:, :2].tolist(), "keypoint_scores": p[:, 2].tolist()} for p in POINTS]
    content = {
        "meta_info": {"keypoint_id2name": dict(enumerate(names))},
        "instance_info": [{"frame_id": i + 1, "instances": [p]} for i, p in enumerate(people)],
    }
    (tmp_path / "a.json").write_text(json.dumps(content, indent="\t"))
    recording = read_keypoints(tmp_path / "a.json", rate=30)
    np.testing.assert_array_equal(values(recording, label), POINTS[:, 11])


def test_a_layout_is_never_ignored_in_silence(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,knee_u,knee_v\n0,1,2\n0.1,2,3\n")
    assert "changes nothing" in read_keypoints(path, layout="BODY_25").warnings[0]
    with pytest.raises(InputError, match="--layout"):
        read_keypoints(path, layout="BODY_99")
