"""`fit --model human` on a gait laboratory's session, against that laboratory's model."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinefit
from experiments.datasets.gait_lab import sessions
from kinefit_app.cli import main


@pytest.fixture
def session(shared, workplace):
    found = next(sessions(shared))
    kinefit.write(found.moving.select(slice(0, 150, 2)), "walk.trc")
    return found


def fit(*words):
    return main(["fit", "walk.trc", "--model", "human", "--out", "out", *words])


def distances(session):
    table = pd.read_csv("out/joints.csv")
    return [
        np.linalg.norm(table[[f"{name}_{a}" for a in "xyz"]] - centre[0:150:2], axis=1).mean()
        for name, centre in session.joints.items()
    ]


def assignments():
    return {
        row["label"]: row for row in json.loads(Path("out/summary.json").read_text())["assignments"]
    }


def test_a_static_trial_sets_centres_and_zeros(session):
    assert fit("--static", session.static.source, "--knee", "ball") == 0
    assert np.median(distances(session)) < 0.015
    assert max(distances(session)) < 0.02
    angles = pd.read_csv("out/angles.csv")
    for name, reference in session.angles.items():
        error = np.degrees(np.sqrt(np.mean((angles[name] - reference[0:150:2]) ** 2)))
        assert error < (3 if "flexion" in name else 6), name
    assert assignments()["R.Knee.Med"]["landmark"] == "RKNM"
    assert '\n# "R.Knee.Med": "RKNM"' in Path("out/markers.yaml").read_text()
    assert "R.Knee.Med_x" not in pd.read_csv("out/markers.csv")


def test_no_labels_and_then_the_edited_map(session):
    labels = [f"<{i}>" for i in range(len(session.moving.labels))]
    kinefit.write(kinefit.read("walk.trc").replace(labels=labels), "walk.trc")
    assert fit() == 0
    assert np.median(distances(session)) < 0.03
    assert max(distances(session)) < 0.06
    first = assignments()
    assert (first["<0>"]["landmark"], first["<0>"]["basis"]) == ("RASI", "shape")
    assert ">&lt;0&gt;</button>" in Path("out/report.html").read_text()
    written = Path("out/markers.yaml")
    edited = written.read_text().replace('"<0>": "RASI"', '"<0>": pelvis')
    written.write_text(edited)
    assert fit("--markers", "out/markers.yaml") == 0
    assert written.read_text() == edited
    second = assignments()
    assert second.pop("<0>") == {
        "label": "<0>",
        "segment": "pelvis",
        "landmark": None,
        "basis": "map",
    }
    assert all(row == first[label] | {"basis": "map"} for label, row in second.items())


def test_keypoints_give_the_angles_between_their_limbs(shared, workplace):
    recording = kinefit.read(shared / "cases" / "keypoint_squat.trc").select(slice(0, None, 4))
    kinefit.write(recording, "walk.trc")
    assert fit() == 0
    points, angles = recording.channels("position"), pd.read_csv("out/angles.csv")
    chain = np.diff([points[f"L{x}"] for x in ("Shoulder", "Hip", "Knee", "Ankle")], axis=0)
    chain /= np.linalg.norm(chain, axis=2, keepdims=True)
    bends = np.arccos((chain[1:] * chain[:-1]).sum(axis=2))
    for name, bend in zip(("hip_flexion_l", "knee_flexion_l"), bends, strict=True):
        assert np.degrees(np.median(np.abs(angles[name] - bend))) < 5, name


def test_a_static_trial_of_other_markers_is_refused(session, capsys):
    static = session.static.select(slice(1))
    kinefit.write(static.replace(labels=static.labels[::-1]), "static.trc")
    assert fit("--static", "static.trc") == 2
    assert "the same markers under the same labels" in capsys.readouterr().err


def test_the_skins_gap_in_a_run_is_not_closed_by_bending_the_knee(shared, workplace):
    run = next(found for found in sessions(shared) if found.name == "subject02")
    assert main(["fit", run.moving.source, "--model", "human", "--out", "run"]) == 0
    errors = pd.read_csv("run/angles.csv").knee_flexion_l - run.angles["knee_flexion_l"]
    assert np.degrees(errors.std()) < 3.2  # least-squares poses give 4.1
