"""Labels that change places are put right before a fit, and clean trials are left alone."""

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from estimators.fitting.labels import label_trials
from synthetic import faults
from synthetic.raw import hidden, raw_capture


@pytest.fixture(scope="module")
def person():
    return synthetic.human(5.0, 60.0).recording


def labelled(trial, static=None):
    return label_trials([trial], static, None)[0][0]


def same(first, second):
    return np.array_equal(first.positions, second.positions, equal_nan=True)


@pytest.mark.parametrize("seed", range(8))
def test_any_swap_is_undone_and_can_be_done_again(person, seed):
    generator = np.random.default_rng(seed)
    clean = hidden(person, seed=seed) if seed % 2 else person
    a, b, c = generator.choice(person.labels, 3, replace=False)
    start, duration = generator.uniform([0.5, 0.05], [3.0, 1.5])
    faulty = faults.swap(clean, a, b, start, duration)
    faulty = faults.swap(faulty, b, c, start, duration) if seed > 3 else faulty
    found = labelled(faulty)
    assert same(found.recording, clean) and same(found.as_recorded(found.recording), faulty)


def test_a_swap_that_begins_in_a_gap_is_undone(person):
    clean = faults.blackout(person, 3.5, 0.4, ["LHEE", "LTOE"])
    assert same(labelled(faults.swap(clean, "LHEE", "LTOE", 3.7, 9)).recording, clean)


def test_a_static_trial_shows_a_swap_that_lasts_throughout(person):
    faulty = faults.swap(person, "LKNE", "RKNE", 0.0, 9.0)
    found = labelled(faulty, person.select(slice(1)))
    assert same(found.recording, person) and same(found.as_recorded(found.recording), faulty)


def test_the_anatomy_or_a_static_trial_tells_which_part_is_right(person):
    faulty = faults.swap(person, "LHEE", "LTOE", 0.0, 3.0)
    assert same(labelled(faulty).recording, person)
    numbers = [f"M{k}" for k in range(45)]
    faulty, static = (r.replace(labels=numbers) for r in (faulty, person.select(slice(1))))
    found = labelled(faulty, static)
    assert same(found.recording, person) and not found.doubts
    (doubt,) = labelled(faulty).doubts
    assert doubt.fitted and (doubt.first, doubt.last) == (180, 299)


@pytest.mark.parametrize(
    ("case", "static", "expected"),
    [
        ("long_swap", None, (["LHEE", "LTOE"], 250, 499)),
        ("knee_markers_swap", "data/functional/anat.c3d", (["RKNEM", "RKNE"], 105, 262)),
    ],
)
def test_the_long_swaps_that_a_release_got_wrong(shared, case, static, expected):
    trial = kinefit.read(shared / "cases" / case / "trial.c3d")
    found = labelled(trial, static and kinefit.read(shared / static))
    assert [tuple(run.values()) for run in found.swapped] == [expected] and not found.doubts


@pytest.mark.parametrize(
    "name", ["cmu/85_02", "cmu/07_12", "clinics/f_walk1", "functional/rhip", "clinics/a_walk1"]
)
def test_real_trials_without_swaps_come_through_unchanged(shared, name):
    trial = kinefit.read(shared / f"data/{name}.c3d")
    found = labelled(trial)
    assert same(found.recording, trial) and not found.swapped and not found.recording.warnings


def test_strays_that_ride_keep_one_name_in_all_trials_and_others_are_dropped(shared):
    read = [kinefit.read(shared / f"data/clinics/{x}.c3d") for x in ("b_walk1", "b_walk2")]
    first, second = (x.recording.channels("position") for x in label_trials(read, None, None)[0])
    for trial in (first, second):  # the second file calls this one *53
        assert np.linalg.norm(trial["*52"] - trial["LANK"], axis=1).max() < 0.1
    found = labelled(kinefit.read(shared / "data/clinics/g2_walk1.c3d")).recording
    assert not found.warnings and {"*138", "*139"} <= found.ignored.keys()


def test_a_fit_labels_fragments_and_says_so():
    raw = raw_capture(hidden(synthetic.human(3.0, 60.0).recording))
    estimate = estimators.fit(raw.recording, model="human")
    assert len(estimate.predicted.labels) == 45 and estimate.marker_rms < 0.01
    assert any("were joined to 45 markers" in note for note in estimate.warnings)
