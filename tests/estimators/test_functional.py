import numpy as np

import synthetic
from estimators.functional import SARA, SCoRE
from kinefit.language import compile_model
from synthetic import faults


def arm():
    def body(name, **joint):
        places = [[0.1, 0.04, 0], [0.2, 0, 0.05], [0.15, -0.04, 0], [0.25, 0.02, -0.03]]
        return {"name": name, "markers": {f"{name}{i}": at for i, at in enumerate(places)}, **joint}

    bodies = [
        body("a"),
        body("b", parent="a", joint={"name": "ball", "type": "ball", "at": [0.3, 0, 0]}),
        body(
            "c", parent="b", joint={"name": "pin", "type": "hinge", "axis": "y", "at": [0.35, 0, 0]}
        ),
    ]
    recording, truth = synthetic.simulate(compile_model({"bodies": bodies}), 3.0, 30.0, noise=0)
    return faults.dropouts(recording, 0.05), {s.name: s.markers for s in truth.segments}, truth


def test_score_finds_a_balls_centre_and_the_tree():
    recording, pins, truth = arm()
    estimate = SCoRE(pins).estimate(recording)
    assert {s.name: s.parent for s in estimate.segments} == {"b": None, "a": "b", "c": "b"}
    assert np.nanmax(np.abs(estimate.joints["a_joint"] - truth.joints["ball"])) < 1e-6


def test_sara_finds_a_hinges_axis_and_angle():
    recording, pins, truth = arm()
    estimate = SARA(pins).estimate(recording)
    angle, true = estimate.angles["c_joint"], truth.angles["pin"]
    assert min(np.nanstd(angle - true), np.nanstd(angle + true)) < 1e-6
    along = np.linalg.norm(estimate.joints["c_joint"] - truth.joints["pin"], axis=1)
    assert np.nanstd(along) < 1e-6 < np.nanmean(along) < 0.01
