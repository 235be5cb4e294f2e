from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from kinefit import InputError, Model
from kinefit.formats.arrays import serialization
from kinefit.language import describe_model
from kinefit.uncertainty import ErrorSource
from synthetic.trees import random_tree


def assert_same(first, second):
    if isinstance(first, ErrorSource):
        first, second = first.evaluated(), second.evaluated()
    if isinstance(first, Model):
        assert describe_model(first) == describe_model(second)
        np.testing.assert_array_equal(first.parameters.value, second.parameters.value)
    elif is_dataclass(first):
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, Mapping):
        assert list(first) == list(second)
        assert_same(list(first.values()), list(second.values()))
    elif isinstance(first, list | tuple):
        assert isinstance(second, list) == isinstance(first, list)
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(first, second, strict=True)


@pytest.fixture(scope="module")
def simulation():
    return synthetic.simulate(random_tree(3, (4, 4), hinges=0.0), 4, 30, seed=0)


@pytest.mark.parametrize("method", ["Automatic", "Horn", "SkeletonLearning"])
def test_an_estimate_and_its_model_load_back_unchanged(tmp_path, simulation, method):
    estimate = getattr(estimators, method)().estimate(simulation.recording)
    kinefit.save_estimate(estimate, tmp_path / "estimate.npz")
    assert_same(estimate, kinefit.load_estimate(tmp_path / "estimate.npz"))
    if estimate.model:
        kinefit.save_model(estimate.model, tmp_path / "model.yaml")
        assert_same(estimate.model, kinefit.load_model(tmp_path / "model.yaml"))


def test_a_recording_keeps_its_notes(tmp_path, simulation):
    recording = simulation.recording.replace(ignored={"a/b": "ghost"}, warnings=["odd"], units="mm")
    kinefit.write(recording, tmp_path / "walk.npz")
    assert_same(recording, kinefit.read(tmp_path / "walk.npz").replace(source=recording.source))
    with pytest.raises(InputError, match="holds no estimate"):
        kinefit.load_estimate(tmp_path / "walk.npz")


def test_a_newer_version_is_refused(tmp_path, simulation, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(serialization, "FORMAT_VERSION", serialization.FORMAT_VERSION + 1)
        kinefit.write(simulation.recording, tmp_path / "walk.npz")
    with pytest.raises(InputError, match="upgrade kinefit"):
        kinefit.read(tmp_path / "walk.npz")
