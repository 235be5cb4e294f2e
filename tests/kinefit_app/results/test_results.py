import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinefit
import synthetic
from estimators.quality.evidence import Quality
from estimators.quality.repairs import repaired, unplaced
from kinefit.estimate import Bone
from kinefit_app.results.files import EXPORTS
from kinefit_app.results.results import Results, trial_names
from synthetic import faults


@pytest.fixture(scope="module")
def trial():
    """The truth as a fit of a recording with one gap, and one spike that was rejected."""
    recording, truth = synthetic.human(0.5)
    positions = recording.positions.copy()
    positions[10:20, 0] = np.nan
    positions[30:32, 1] += 0.5
    estimate = truth.replace(
        rejected={recording.labels[1]: np.isin(np.arange(60), [30, 31, 59])},
        angles_std={name: np.full(60, 0.01) for name in truth.angles},
        joints_std={name: np.full((60, 3), 0.002) for name in truth.joints},
        predicted_std={label: np.full((60, 3), 0.002) for label in recording.labels},
        bones=(Bone("thigh_l", "hip_l", "knee_l", 0.4, 0.005),),
        diagnostics={"restarts": [np.int64(12)]},
    )
    return estimate, recording.replace(positions=positions, ignored={"ghost": "nearly empty"})


@pytest.fixture(scope="module")
def out(trial, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    Results(folder, [Path("walk.c3d")], list(EXPORTS)).write(folder, [Quality(*trial)])
    return folder


def test_the_tables_hold_the_estimate(trial, out):
    estimate, recording = trial
    joints, markers, angles = (
        pd.read_csv(out / f"{n}.csv") for n in ("joints", "markers", "angles")
    )
    np.testing.assert_allclose(joints["time"], recording.times)
    np.testing.assert_allclose(joints.filter(like="knee_l_"), estimate.joints["knee_l"], atol=1e-8)
    predicted = markers.to_numpy()[:, 1:].reshape(60, -1, 3)
    np.testing.assert_allclose(predicted, estimate.predicted.positions, atol=1e-8)
    assert list(angles)[:4] == ["time", "pelvis_tx", "pelvis_tx_std", "pelvis_ty"]
    np.testing.assert_allclose(angles["knee_flexion_l"], estimate.angles["knee_flexion_l"], 1e-8)


def test_the_summary(trial, out):
    summary = json.loads((out / "summary.json").read_text())
    first, second = trial[1].labels[:2]
    assert summary["rejected"] == {second: [[30, 31], [59, 59]]}
    assert summary["residuals"][first]["samples"] == 50
    assert summary["residuals"][second]["max_m"] == pytest.approx(0.5 * np.sqrt(3), abs=0.005)
    assert summary["bones"][0]["interval95_m"] == pytest.approx([0.3902, 0.4098])
    assert summary["segments"][0]["parent"] is None
    assert summary["ignored"] == {"ghost": "nearly empty"}
    assert summary["restarts"] == [12]
    assert summary["left_out"] == {}
    written = (path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    assert summary["files"] == sorted(written)


def test_only_gaps_and_rejected_samples_are_filled(trial):
    estimate, recording = trial
    complete, filled = repaired(Quality(estimate, recording))
    assert np.argwhere(filled).tolist() == [
        *([frame, 0] for frame in range(10, 20)),
        *([frame, 1] for frame in (30, 31, 59)),
    ]
    assert np.abs(complete.positions[filled] - estimate.predicted.positions[filled]).max() < 0.005
    assert (complete.positions[~filled] == recording.positions[~filled]).all()


def test_a_guess_stays_a_gap_and_a_stray_that_cannot_be_replaced_becomes_one(trial):
    estimate, recording = trial
    std = np.where(np.isin(np.arange(60), [14, 15, 30])[:, None], 0.05, np.full(3, 0.002))
    quality = Quality(
        estimate.replace(predicted_std=dict.fromkeys(recording.labels, std)), recording
    )
    complete, filled = repaired(quality)
    gaps = np.isnan(complete.positions[:, :, 0])
    assert np.argwhere(gaps).tolist() == [[14, 0], [15, 0], [30, 1]]
    assert filled.sum() == 10 and not filled[gaps].any()
    assert list(unplaced(quality)) == list(recording.labels[:2])


def test_without_intervals_a_segments_other_markers_must_be_seen(trial):
    estimate, recording = trial
    own = estimate.segments[0].markers
    recording = faults.blackout(recording, 0.1, 0.025, own)
    guesses = unplaced(Quality(estimate.replace(predicted_std={}), recording))
    assert {m: np.flatnonzero(mask).tolist() for m, mask in guesses.items()} == {
        m: [12, 13, 14] for m in own
    }


def test_a_limb_that_never_returns_needs_a_narrower_interval(trial):
    estimate, recording = trial
    own, std = estimate.segments[-1].markers, np.full((60, 3), 0.008)
    estimate = estimate.replace(
        predicted_std=estimate.predicted_std
        | dict.fromkeys(own, std * (np.arange(60) >= 30)[:, None])
    )
    assert not unplaced(Quality(estimate, faults.blackout(recording, 0.25, 0.2, own)))
    assert set(unplaced(Quality(estimate, faults.blackout(recording, 0.25, 1.0, own)))) == set(own)


def test_swapped_labels_are_put_right(trial):
    estimate, recording = trial
    runs = [{"labels": ["LKNE", "RKNE"], "first": 12, "last": 23}]
    swapped = faults.swap(recording, "LKNE", "RKNE", 0.1, 0.1)
    complete = repaired(Quality(estimate.replace(diagnostics={"swapped": runs}), swapped))[0]
    assert np.array_equal(complete.positions, repaired(Quality(*trial))[0].positions)


@pytest.mark.parametrize("name", ["filled.c3d", "filled.trc"])
def test_filled_markers_read_back_whole(trial, out, name):
    complete = repaired(Quality(*trial))[0]
    np.testing.assert_allclose(kinefit.read(out / name).positions, complete.positions, atol=1e-5)


def test_a_file_without_content_is_left_out_and_said_to_be(trial, tmp_path):
    estimate = trial[0].replace(angles={}, angles_std={}, model=None, motion=None)
    account = Results(tmp_path, [Path("a.c3d")], ["mot"]).write(
        tmp_path, [Quality(estimate, trial[1])]
    )
    left_out = json.loads((tmp_path / "summary.json").read_text())["left_out"]
    assert set(left_out) == {"model.yaml", "angles.csv", "angles.mot"}
    assert all(name in account and not (tmp_path / name).exists() for name in left_out)


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("a/walk.c3d a/run.c3d", "walk run"),
        ("a/walk.c3d b/Walk.c3d b/run.c3d", "a_walk b_Walk run"),
        ("a/walk.c3d a/walk.trc", "walk_c3d walk_trc"),
        ("1/a/walk.c3d 2/a/walk.c3d walk_2.c3d", "walk walk_2 walk_2_2"),
        ("model.yaml.c3d ...c3d", "model.yaml_2 _"),
    ],
)
def test_trials_get_folders_of_their_own(files, names):
    assert trial_names([Path(file) for file in files.split()]) == names.split()
