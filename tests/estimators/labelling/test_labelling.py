"""Raw captures, made from labelled recordings, come back under the right labels."""

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from experiments.metrics.labels import label_score
from kinefit import InputError, Recording
from synthetic import creatures, faults
from synthetic.raw import ORDERS, hidden, raw_capture


@pytest.fixture(scope="module")
def person():
    return synthetic.human(8.0, 100.0).recording


def beside(first, second, shift, names="other{}"):
    labels = [*first.labels, *map(names.format, range(second.shape[1]))]
    return Recording(first.times, np.hstack([first.positions, second + shift]), labels)


def test_the_score_counts_wrong_labels_and_ghosts(person):
    swapped = faults.swap(person, "LKNE", "RKNE", 0.0, 2.0)
    assert label_score(swapped, person) == pytest.approx((1 - 1 / 90, 1 / 90))
    renamed = person.replace(labels=person.labels[::-1])
    assert label_score(renamed, person, named=False) == (1, 0)
    ghost = person.positions[:, :1]
    assert label_score(beside(person, ghost, 0.1), person).wrong == pytest.approx(1 / 45)
    assert label_score(beside(person, ghost, 0.1, "*{}"), person).wrong == 0


@pytest.mark.parametrize(("seed", "order"), list(enumerate(ORDERS)))
def test_with_nothing_the_markers_are_found_and_numbered(person, seed, order):
    raw = raw_capture(hidden(person, seed=seed), order=order, jumps=0.5, seed=seed)
    found = estimators.label(raw.recording)
    assert found.labels == tuple(f"M{k:03d}" for k in range(1, 46))
    right, wrong = label_score(found, raw.truth, named=False)
    assert right >= 0.98 and wrong <= 0.005


def test_so_are_a_robots():
    raw = raw_capture(hidden(creatures.robot(6.0).recording))
    right, wrong = label_score(estimators.label(raw.recording), raw.truth, named=False)
    assert right >= 0.98 and wrong <= 0.005


@pytest.mark.parametrize("kind", ["trial", "frame", "model"])
def test_names_come_from_a_trial_a_pose_or_a_model(person, kind):
    like = {
        "trial": person.select(slice(400, None)),
        "frame": person.select(slice(799, None)),
        "model": synthetic.human_model(),
    }[kind]
    raw = raw_capture(hidden(person.select(slice(400))))
    found = estimators.label(raw.recording, like=like)
    right, wrong = label_score(found, raw.truth)
    assert set(found.labels) == set(person.labels) and right >= 0.995 and wrong <= 0.001


@pytest.mark.parametrize(
    ("trial", "like"),
    [
        ("cmu/02_03.c3d", "cmu/02_01.c3d"),
        ("clinics/c_walk1.c3d", "clinics/c_static.c3d"),
    ],
)
def test_real_trials_take_the_names_of_another(shared, trial, like):
    raw = raw_capture(hidden(kinefit.read(shared / f"data/{trial}")), order="shuffled")
    found = estimators.label(raw.recording, like=shared / f"data/{like}")
    right, wrong = label_score(found, raw.truth)
    assert right >= 0.995 and wrong <= 0.001


def test_what_one_pose_cannot_tell_gets_no_name(shared):
    raw = raw_capture(hidden(kinefit.read(shared / "data/opensim/subject01_walk1.trc")))
    found = estimators.label(raw.recording, like=shared / "data/opensim/subject01_static.trc")
    assert label_score(found, raw.truth).wrong <= 0.001
    assert all("Wrist" in x or "Bicep" in x for x in set(raw.truth.labels) - set(found.labels))
    assert any(note.startswith("no track is surely") for note in found.warnings)


def test_the_markers_are_found_again_after_a_blackout(person):
    raw = raw_capture(faults.blackout(hidden(person), 3.0, 1.5))
    right, wrong = label_score(estimators.label(raw.recording), raw.truth, named=False)
    assert right >= 0.98 and wrong <= 0.005


def test_a_partly_labelled_trial_keeps_its_names_and_gains_its_fragments(person):
    early, late = (faults.blackout(person, t, 4.1, ["LKNE", "RWRA"]) for t in (3.9, 0.0))
    still = np.broadcast_to([[[2.0, 2.0, 0.0]]], (800, 1, 3))
    strays = np.hstack([late.select(labels=["RWRA", "LKNE"]).positions, still])
    found = estimators.label(beside(early, strays, 0.0, "*{}"))
    expected = faults.blackout(person, 3.9, 0.2, ["LKNE", "RWRA"])
    assert found.labels == person.labels and "does not ride" in found.ignored["*2"]
    assert np.array_equal(found.positions, expected.positions, equal_nan=True)


def test_props_are_dropped(person):
    box = np.random.default_rng(0).uniform(0, 0.3, (1, 5, 3)) + np.zeros((800, 1, 1))
    thrown = box + person.times[:, None, None] * [0.0, 1.0, 0.0]
    scene = beside(person, np.hstack([box - [0.0, 6.0, 0.0], thrown]), [0.0, 4.0, 0.0])
    found = estimators.label(raw_capture(scene, ghosts=0).recording)
    assert label_score(found, person, named=False) == (1, 0)


def test_a_point_that_may_be_either_of_two_markers_is_listed_and_not_labelled(person):
    place = person.select(labels=["C7"]).positions
    gappy = faults.blackout(beside(person, place, 0.0005), 3.0, 2.0, ["C7", "other0"])
    between = np.full((800, 1, 3), np.nan)
    between[390:400] = place[390:400]
    found = estimators.label(beside(gappy, between, 0.00025, "*{}"))
    assert np.array_equal(found.positions, gappy.positions, equal_nan=True)
    assert found.warnings[-1].startswith("3.90-3.99 s: A point may be")


def test_twins_cannot_be_told_apart(person):
    raw = raw_capture(beside(person, person.positions[::-1], [0.0, 6.0, 0.0]), ghosts=0).recording
    with pytest.raises(InputError, match="cannot be told apart"):
        estimators.label(raw, like=person)
    assert any("2 bodies, of 45, 45 markers" in note for note in estimators.label(raw).warnings)


@pytest.mark.parametrize("walk", [False, True])
def test_points_that_are_no_body_are_refused(walk):
    points = np.random.default_rng(0).normal(size=(100, 20, 3))
    points = 0.05 * points.cumsum(axis=0) if walk else points
    with pytest.raises(InputError, match="no body"):
        estimators.label(Recording(np.arange(100) / 100, points, [f"*{k}" for k in range(20)]))


def test_another_body_gives_no_names(person):
    raw = raw_capture(person.select(slice(200))).recording
    with pytest.raises(InputError, match="do not have the shape"):
        estimators.label(raw, like=creatures.snowman(2.0).recording)


def test_the_human_model_names_the_landmarks(shared):
    truth = kinefit.read(shared / "data/clinics/e_treadmill.c3d").select(slice(300))
    found = estimators.label(raw_capture(truth).recording, model="human").channels("position")
    for ours, theirs in {"LASI": "LASIS", "RKNE": "RLEK", "LHEE": "LHEE"}.items():
        assert np.array_equal(found[ours], truth.channels("position")[theirs])
