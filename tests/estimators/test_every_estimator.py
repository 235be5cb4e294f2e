"""What the interface promises, of every estimator that has a config."""

import copy
import json
import pickle

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from experiments.config.composition import choices
from experiments.config.methods import Method
from kinefit import InputError, Recording
from synthetic.cameras import film, orbit
from synthetic.trees import random_tree

LINKS = [("hip_l", "knee_l"), ("knee_l", "ankle_l")]


@pytest.fixture(scope="module", params=choices("estimator"))
def case(request):
    """A way to build the estimator, a recording that suits it, and its estimate of that."""
    method = Method.named(request.param)
    if "rig" in method.requires:
        person = synthetic.human(1.0).truth
        recording, rig, _ = film(person.times, person.joints, LINKS, orbit(person.times, (0, 0, 1)))
        given = {"rig": rig}
    else:
        given = {"model": random_tree(3, (4, 4), seed=1)}
        recording = synthetic.simulate(given["model"], 4.0, 30.0).recording
    return lambda: method.build(**given), recording, method.build(**given).estimate(recording)


def arrays(estimate):
    groups = ("poses", "joints", "joints_std", "angles", "angles_std", "history", "rejected")
    return {(g, name): x for g in groups for name, x in getattr(estimate, g).items()}


def test_every_exported_estimator_has_a_config():
    exported = {getattr(estimators, name) for name in estimators.__all__}
    classes = {item for item in exported if isinstance(item, type)} - {estimators.Estimator}
    assert classes <= {Method.named(name).target for name in choices("estimator")}


def test_the_estimate_has_one_finite_row_for_each_frame(case):
    _, recording, estimate = case
    assert np.array_equal(estimate.times, recording.times)
    assert arrays(estimate)
    for name, values in arrays(estimate).items():
        assert len(values) == recording.frames, name
        assert np.isfinite(values).all(), name
    for pose in estimate.poses.values():
        assert np.allclose(np.linalg.norm(pose[:, 3:], axis=1), 1)


def test_what_is_unknown_is_absent_and_never_zero(case):
    estimate = case[2]
    assert set(estimate.angles_std) <= set(estimate.angles)
    assert set(estimate.joints_std) <= set(estimate.joints)
    assert all((std > 0).all() for std in estimate.angles_std.values())
    assert all(std > 0 for std in estimate.constants_std.values())
    assert all(bone.std is None or bone.std > 0 for bone in estimate.bones)


def test_segments_form_a_forest_with_parents_first(case):
    seen = {None}
    for segment in case[2].segments:
        assert segment.parent in seen
        assert segment.name not in seen
        seen.add(segment.name)
    markers = [marker for segment in case[2].segments for marker in segment.markers]
    assert len(markers) == len(set(markers))


def test_it_repeats_exactly_and_changes_neither_itself_nor_its_input(case):
    build, recording, estimate = case
    estimator, before = pickle.loads(pickle.dumps(build())), copy.deepcopy(recording)
    settings = json.dumps(estimator.settings())
    again = estimator.estimate_trials([recording])[0]
    assert json.dumps(estimator.settings()) == settings == json.dumps(dict(again.settings))
    assert np.array_equal(recording.positions, before.positions)
    for name, values in arrays(estimate).items():
        assert np.array_equal(arrays(again)[name], values), name


def test_it_refuses_a_recording_without_what_it_needs(case):
    estimator = case[0]()
    with pytest.raises(InputError, match=estimator.needs[0]):
        estimator.estimate(Recording(np.arange(50) / 50, gyroscopes={"g": np.ones((50, 3))}))


def test_one_frame_gives_a_result_or_a_clear_error(case):
    build, recording, _ = case
    try:
        estimate = build().estimate(recording.select(slice(1)))
    except InputError as error:
        assert "frames" in str(error)
    else:
        assert all(np.isfinite(values).all() for values in arrays(estimate).values())


def test_the_estimate_is_stored_whole(case, tmp_path):
    estimate = case[2]
    kinefit.save_estimate(estimate, tmp_path / "estimate.npz")
    back = kinefit.load_estimate(tmp_path / "estimate.npz")
    assert (back.segments, back.bones, back.model) == (
        estimate.segments,
        estimate.bones,
        estimate.model,
    )
    for name, values in arrays(estimate).items():
        assert np.array_equal(arrays(back)[name], values), name
