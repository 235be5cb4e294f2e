"""What the interface promises, of every estimator that has a config."""

from dataclasses import dataclass

import numpy as np
import pytest

import estimators
import synthetic
from estimators.methods.groups import choices
from estimators.methods.method import Method
from kinefit import Estimate, InputError, Recording, Segment
from synthetic.cameras import film, orbit
from synthetic.trees import random_tree

LINKS = [("hip_l", "knee_l"), ("knee_l", "ankle_l")]


@pytest.mark.parametrize("name", choices("estimator"))
def test_every_estimator_keeps_the_promises(name):
    method = Method.named(name)
    if "rig" in method.requires:
        person = synthetic.human(1.0).truth
        recording, rig, _ = film(person.times, person.joints, LINKS, orbit(person.times, (0, 0, 1)))
        given = {"rig": rig}
    else:
        given = {"model": random_tree(3, (4, 4), seed=1)}
        recording = synthetic.simulate(given["model"], 4.0, 30.0).recording
    estimator = method.build(**given)
    estimators.check_estimator(estimator, recording)
    with pytest.raises(InputError, match=estimator.needs[0]):
        estimator.estimate(Recording(np.arange(50) / 50, gyroscopes={"g": np.ones((50, 3))}))


def test_every_exported_estimator_has_a_config():
    exported = {getattr(estimators, name) for name in estimators.__all__}
    classes = {item for item in exported if isinstance(item, type)} - {estimators.Estimator}
    assert classes <= {Method.named(name).target for name in choices("estimator")}


@dataclass
class Careless(estimators.Estimator):
    calls: int = 0

    def estimate(self, recording):
        self.calls += 1
        frames = recording.frames
        return Estimate(
            "careless",
            recording.times,
            segments=(Segment("child", "root", ("A",)), Segment("root", None, ("A",))),
            poses={"root": np.random.default_rng().random((frames + 1, 7))},
            angles_std={"knee": np.zeros(frames)},
        )


def test_each_broken_promise_is_named():
    with pytest.raises(AssertionError, match="Careless must") as raised:
        estimators.check_estimator(Careless(), synthetic.human(0.1).recording)
    words = "finite row, unit quat, beside its value, not zero, parents first, one segment, "
    words += "record its settings, settings unchanged, repeat, single frame, what it needs"
    assert [word for word in words.split(", ") if word not in str(raised.value)] == []
