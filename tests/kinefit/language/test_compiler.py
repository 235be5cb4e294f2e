import copy
import random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import InputError
from kinefit.kinematics.animate import animate
from kinefit.language import compile_model, describe_model
from kinefit.language.plain import describe_tree


def arm(joint=None, **body):
    joint = {"type": "hinge", "axis": "z"} | (joint or {})
    return {"bodies": [{"name": "a"}, {"name": "b", "parent": "a", "joint": joint} | body]}


def test_offsets_known_to_be_zero_make_no_joint():
    model = compile_model(arm({"at": [0, 0, 0], "turn": 0}, markers={"m": [0, 0, 0]}))
    assert [joint.kind for joint in model.joints] == ["T", "R", "H"]
    assert model.sensors[0].joint == "b"


def test_a_marker_is_where_scipy_puts_it():
    at, turn, marker = np.array([[1.0, 2, 3], [0.3, -0.2, 0.5], [0.4, 0.1, 0.2]])
    model = compile_model(arm({"at": at, "turn": turn, "axis": "-y"}, markers={"m": marker}))
    found = animate(model, np.zeros(1), np.array([[0, 0, 1, 0, 0, 0, 0.7]]))
    rotation = Rotation.from_rotvec(turn) * Rotation.from_rotvec([0, -0.7, 0])
    centre = at + np.array([0, 0, 1])
    assert found.joints["b"][0] == pytest.approx(centre)
    assert found.predicted.positions[0, 0] == pytest.approx(centre + rotation.apply(marker))


def test_units_become_metres_and_radians(everything):
    model = compile_model(everything)
    sensors = {(sensor.name, sensor.kind): sensor for sensor in model.sensors}
    assert model.joint("femur").value == pytest.approx([0.4])
    assert model.joint("knee").limits == pytest.approx([0, np.radians(150)])
    assert model.joint("rail").limits == pytest.approx([0, 0.1])
    assert model.joint("trunk_position").std == pytest.approx([0.5] * 3)
    assert model.joint("trunk").std == pytest.approx([np.pi / 2] * 3)
    assert sensors["knee", "position"].noise == pytest.approx(0.001)
    assert sensors["g", "goniometer"].value == pytest.approx([np.radians(3), 1])
    assert sensors["g", "goniometer"].std == (0, 0.1)
    assert sensors["1e3", "position"].std == pytest.approx([1e-4 * 180 / np.pi] * 9)
    assert sensors["imu", "accelerometer"].std == (0.1, 0.1, 0.1)


def test_a_tilt_leaves_the_turn_about_the_axis_known():
    model = compile_model(arm({"axis": "y", "tilt": {"std": 0.1}}))
    assert model.joint("b_tilt").std == (0.1, 0, 0.1)


def test_a_forest_with_labels_that_collide_with_joints(everything):
    model = compile_model(everything)
    assert [s.name for s in model.segments if s.parent is None] == ["trunk", "rail", "point"]
    assert model.segments[0].markers == ("knee", "trunk", "1e3")
    clash = compile_model(
        arm({"at": [1, 0, 0], "coordinates": ["m_at_x"]}, markers={"b": [0, 1, 0]})
    )
    assert clash.joint(clash.sensors[0].joint).value == (0, 1, 0)
    named = compile_model(arm({"coordinates": ["m_at_x"]}, markers={"m": [0, 1, 0]}))
    assert named.coordinates[-1] == "m_at_x"


def test_children_may_come_first():
    assert compile_model({"bodies": arm()["bodies"][::-1]}) == compile_model(arm())


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (arm({"type": "hinje"}), "Did you mean 'hinge'"),
        (arm({"limit": [0, 1]}), "body 'b'.*Did you mean 'limits'"),
        (arm(marker={}), "Did you mean 'markers'"),
        (arm(parent="aa"), "parent of body 'b'.*Did you mean 'a'"),
        (arm(parent="b"), r"cycle \(b -> b\)"),
        (arm(name="a"), "two bodies are named 'a'"),
        (arm({"at": [1, 2]}), r"at must be 3 numbers, not \[1, 2\]"),
        (arm({"at": 0.4}), "at must be 3 numbers"),
        (arm({"at": {"std": -1}}), "negative"),
        (arm({"axis": None}), "needs an `axis`"),
        (arm({"type": "ball"}), "a ball joint takes no `axis`"),
        (arm(joint={"limits": [1, 0]}), r"\[low, high\]"),
        (arm(markers={"m": None}), "marker 'm' needs a position"),
        (arm(markers={"m": [0, "nan", 0]}), "finite"),
        (arm(markers={1.5: [0, 0, 0]}), "quotes"),
        (arm(sensors=[{"name": "s", "type": "image", "mount": "m"}]), "unknown mount"),
        (arm() | {"units": "furlong"}, "unknown unit of length"),
        (arm() | {"format_version": 2, "new_key": 1}, "upgrade kinefit"),
        ({}, "needs `bodies`"),
        ([1], "must be a mapping"),
    ],
)
def test_mistakes_are_named(description, message):
    with pytest.raises(InputError, match=message):
        compile_model(description)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


JUNK = [None, True, 0, -1, 1e308, 10**400, "", "x", "knee", "free", [], {}, [[1], 2], {"std": [1]}]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["bodies", "tree"])
def test_a_damaged_description_gives_a_model_or_a_clear_error(everything, form):
    original = (
        everything if form == "bodies" else {"tree": describe_tree(compile_model(everything))}
    )
    generator, compiled = random.Random(0), 0
    for _ in range(600):
        damaged = copy.deepcopy(original)
        spots = list(places(damaged))
        (node, key), (other, other_key) = generator.sample(spots, 2)
        node[key] = copy.deepcopy(generator.choice([*JUNK, *[other[other_key]] * 6]))
        try:
            model = compile_model(damaged)
        except InputError:
            continue
        compiled += 1
        assert compile_model(describe_model(model)) == model
    assert 30 < compiled < 400
