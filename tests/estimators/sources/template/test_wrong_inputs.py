"""Inputs that a release fitted wrongly, in silence."""

import numpy as np
import pandas as pd
import pytest

import estimators
import kinefit
from estimators.sources.choice import choose_source
from kinefit import InputError

HUMAN = kinefit.load_model("human")


@pytest.fixture
def altered(shared):
    return lambda name: kinefit.read(shared / "cases" / "altered_walk" / f"{name}.trc")


@pytest.fixture
def walk(shared):
    return kinefit.read(shared / "data" / "opensim" / "subject01_walk1.trc")


@pytest.fixture
def osim(shared):
    return kinefit.load_model(shared / "data" / "opensim" / "subject01_simbody.osim")


def test_a_held_posture_is_not_pulled_toward_standing(shared):
    folder = shared / "cases" / "seated"
    found = estimators.fit(folder / "trial.c3d", model="human", static=folder / "static.c3d")
    truth = pd.read_csv(folder / "truth.csv")
    for name in ("hip_flexion_l", "hip_flexion_r", "knee_flexion_l", "knee_flexion_r"):
        error = np.degrees(found.angles[name]) - truth[name]
        assert (np.abs(error) < 1.96 * np.degrees(found.angles_std[name])).mean() > 0.95, name
        assert np.abs(error).max() < 5, name


def test_a_wrong_unit_is_named(altered, walk, osim):
    with pytest.raises(InputError, match=r"a person 18 m tall\. Check the unit"):
        choose_source(HUMAN, [altered("ten_times")])
    for trial in (altered("ten_times"), walk.replace(positions=walk.positions / 10)):
        with pytest.raises(InputError, match=r"times as far apart .* Check the unit"):
            choose_source(osim, [trial])


def test_mirror_images_are_refused(altered, walk, osim):
    with pytest.raises(InputError, match="mirror image of the model"):
        choose_source(osim, [altered("left_handed")])
    with pytest.raises(InputError, match=r"the static trial .* is the mirror image"):
        choose_source(HUMAN, [walk], static=altered("left_handed_static"))


def test_exchanged_entries_of_a_map_are_named(walk):
    markers = {"R.ASIS": "LASI", "L.ASIS": "RASI", "R.Heel": "RHEE"}
    (finding,) = choose_source(HUMAN, [walk], markers=markers).findings
    assert (finding.grade, finding.names) == ("poor", ("R.ASIS", "L.ASIS"))
    assert "R.ASIS (on RASI, not LASI)" in finding.cause


def test_labels_that_only_the_static_trial_has_leave_no_leg_bare(altered, osim):
    trial, static = altered("renamed_legs"), altered("renamed_legs_static")
    model = choose_source(osim, [trial], static=static).model
    on = {label: segment.name for segment in model.segments for label in segment.markers}
    bodies = np.repeat(["femur_r", "femur_l", "tibia_r", "tibia_l"], 3).tolist()
    assert [on.get(f"P{i}") for i in range(12)] == bodies


def test_a_nameless_child_is_matched_as_at_full_size(altered):
    child = altered("nameless_child")
    subject = choose_source(HUMAN, [child])
    highest = np.argsort(-child.positions[0, :, 1])[:3]
    assert [subject.assignments[i].segment for i in highest] == ["head"] * 3
