import json
import random

import numpy as np
import pytest

from kinefit import InputError
from kinefit.formats.keypoints import read_keypoints

PLAIN = """time,hip_x,hip_y,hip_z,knee_u,knee_v,knee_confidence
0.0,0.1,0.2,5.0,900.5,600.5,0.9
0.1,0.1,0.2,5.1,,,
0.2,0.1,0.2,5.2,0,0,0
"""
DEEPLABCUT = """scorer,DLC,DLC,DLC,DLC,DLC,DLC
individuals,a,a,a,b,b,b
bodyparts,paw,paw,paw,paw,paw,paw
coords,x,y,likelihood,x,y,likelihood
0,10.5,20.5,0.9,30.5,40.5,0.8
1,11.5,21.5,0.7,31.5,41.5,0.6
"""


def person(u, size=10):
    return {"pose_keypoints_2d": [v for i in range(25) for v in (u, 100 + size * i, 0.9)]}


def read(folder, text, encoding="utf-8", **options):
    (folder / "points.txt").write_text(text, encoding)
    return read_keypoints(folder / "points.txt", **options)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        "Trial 3\n\n" + PLAIN.upper().replace("KNEE", "knee").replace(",", "\t"),
        PLAIN.replace("knee_u", "knee_x").replace("knee_v", "knee_y"),
    ],
)
def test_plain_csv(tmp_path, text):
    recording = read(tmp_path, text, "utf-16")
    assert recording.times == pytest.approx([0, 0.1, 0.2])
    assert recording.positions[2, 0] == pytest.approx([0.1, 0.2, 5.2])
    assert recording.image_points["knee"][0] == pytest.approx([900.5, 600.5])
    assert np.isnan(recording.image_points["knee"][1:]).all()
    assert recording.confidences["knee"][0] == 0.9


def test_deeplabcut(tmp_path):
    recording = read(tmp_path, DEEPLABCUT, rate=50, subject="b")
    assert recording.times == pytest.approx([0, 0.02])
    assert list(recording.image_points) == ["b:paw"]
    assert recording.image_points["b:paw"][1] == pytest.approx([31.5, 41.5])
    assert recording.confidences["b:paw"] == pytest.approx([0.8, 0.6])
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, DEEPLABCUT)


def test_openpose_follows_one_person_through_shuffles_and_absence(tmp_path):
    frames = {
        8: [person(900, 5), person(300)],
        9: [person(302), person(901, 5)],
        10: [person(902, 5)],
        12: [person(903, 5), person(306)],
    }
    for number, people in frames.items():
        (tmp_path / f"take2_{number}_keypoints.json").write_text(json.dumps({"people": people}))
    recording = read_keypoints(tmp_path, rate=10)
    assert recording.times == pytest.approx([0.8, 0.9, 1.0, 1.2])
    knee = recording.image_points["LKnee"]
    assert knee[:, 0] == pytest.approx([300, 302, np.nan, 306], nan_ok=True)
    assert knee[0, 1] == 230
    joined = json.dumps([{"people": people} for people in frames.values()])
    other = read(tmp_path, joined, rate=10, subject="0")
    assert other.image_points["Nose"][:, 0] == pytest.approx([900, 901, 902, 903])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("knee_v", "toe_v"), "no partner"),
        (PLAIN.replace("knee_v", "knee_u"), "2 columns are titled"),
        (PLAIN.replace("600.5", "left"), "line 2"),
        ("a,b\n1,2\n", "NAME_u"),
        ('{"people": [', "not valid JSON"),
        ('{"people": []}', "nobody"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"points.txt: .*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize("text", [PLAIN, DEEPLABCUT, json.dumps([{"people": [person(3)]}] * 2)])
def test_a_damaged_file_gives_a_recording_or_a_clear_error(tmp_path, text):
    rng, refused = random.Random(0), 0
    for _ in range(200):
        at = rng.randrange(len(text))
        junk = rng.choice(["", ",", "\n", '"', "[", "}", "1e999", "-", "_x", "null"])
        try:
            assert read(tmp_path, text[:at] + junk + text[at + rng.randrange(9) :], rate=10).frames
        except InputError:
            refused += 1
    assert 0 < refused < 200


def test_a_camera_may_stand_at_the_origin(tmp_path):
    titles = "time,a_u,a_v,camera_x,camera_y,camera_z,camera_qx,camera_qy,camera_qz,camera_qw"
    recording = read(tmp_path, f"{titles}\n0,5,6,0,0,0,0,0.6,0,0.8\n")
    assert recording.channels("position")["camera"][0] == pytest.approx([0, 0, 0])
    assert recording.orientations["camera"][0] == pytest.approx([0.8, 0, 0.6, 0])
