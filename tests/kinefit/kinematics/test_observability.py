import pytest

from kinefit import load_model
from kinefit.kinematics.observability import Ambiguity, Observability, observability
from kinefit.language import compile_model

PASSES = Observability((), 0, ())


def mechanism(*joints, lantern=(0.2, 0, 0), extra=()):
    """A chain from the ground that ends in a position-and-orientation sensor."""
    bodies = [
        {"name": f"link{i}", "parent": f"link{i - 1}" if i else None, "joint": joint}
        for i, joint in enumerate(joints)
    ]
    bodies[-1]["markers"] = {"lantern": lantern}
    bodies[-1]["sensors"] = [{"name": "lantern", "type": "orientation"}, *extra]
    return compile_model({"bodies": bodies})


def uncertain(name, axis):
    return {"name": name, "axis": axis, "value": 0.2, "std": 0.05}


def test_fig_1a_four_planar_hinges_move_unseen():
    hinge = {"type": "hinge", "axis": "z", "at": [0.3, 0, 0]}
    found = observability(mechanism(*[hinge] * 4))
    assert found.estimation == (Ambiguity((), ("link0", "link1", "link2", "link3"), 1),)
    assert observability(mechanism(*[hinge] * 3)) == PASSES


def test_fig_1b_a_hinge_can_lie_anywhere_along_its_axis():
    hinge = {"type": "hinge", "axis": "z", "at": uncertain("post", "z")}
    found = observability(mechanism(hinge, lantern=uncertain("stalk", "z")))
    assert found == Observability((), 1, (Ambiguity(("post", "stalk"), (), 1),))
    assert observability(mechanism(hinge, lantern=uncertain("arm", "x"))) == PASSES


def test_fig_1c_a_slider_hides_a_length_and_a_goniometer_shows_it():
    slider, arm = {"type": "slider", "axis": "x"}, uncertain("arm", "x")
    found = observability(mechanism(slider, lantern=arm))
    assert found == Observability((), 0, (Ambiguity(("arm",), ("link0",), 1),))
    ruler = {"name": "ruler", "type": "goniometer"}
    assert observability(mechanism(slider, lantern=arm, extra=[ruler])) == PASSES


@pytest.mark.parametrize("name", ["example1", "chain", "wrist"])
def test_the_papers_small_models_pass(name):
    assert observability(load_model(name)) == PASSES


def test_one_marker_on_a_fingertip_leaves_the_zero_of_its_hinge_open():
    found = observability(load_model("hand"))
    assert (found.estimation, found.one_sample) == ((), 5)
    assert found.identification == (
        Ambiguity(("M000_at_y", "M000_at_z"), ("index_dip_flexion",), 1),
        Ambiguity(("M005_at_y", "M005_at_z"), ("middle_dip_flexion",), 1),
    )


def test_a_body_without_sensors_and_one_with_inertial_ones_only():
    imu = {"name": "imu", "type": "gyroscope", "bias": {"std": [0.1, 0, 0]}}
    for sensors, untested in (([], ()), ([imu], ("imu_rate_bias_x",))):
        found = observability(compile_model({"bodies": [{"name": "a", "sensors": sensors}]}))
        assert sum(ambiguity.dimensions for ambiguity in found.estimation) == 6
        assert found.untested == untested
