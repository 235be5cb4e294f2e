import numpy as np
import pytest

from kinefit import InputError, Joint, Model, Sensor
from kinefit.curve import Curve
from kinefit.kinematics.animate import frame_poses
from kinefit.kinematics.coupling import joint_values
from kinefit.kinematics.forward import retract
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import rest_values
from kinefit.language import compile_model, describe_model

BENT = Curve([(0.1, 0.5), (0.1, 0.5, 0.3, -0.2), (0.7, 0.5)], knots=(-0.5, 0.5))


def coupled_model(rng):
    """A knee that slides as it bends, a second branch that follows it, and shared scales."""

    def known(name, kind, parent, **fields):
        return Joint(name, kind, parent, "known", axis=rng.normal(size=3), **fields)

    joints = [
        Joint("size", "S", None, "constant", axis="x", value=1.2),
        known("same_size", "S", None, driver="size"),
        Joint("depth", "T", None, "known", value=(0, 0, 9)),
        Joint("hip", "R", "depth", value=rng.normal(size=3)),
        known("thigh", "T", "hip", value=rng.normal(size=3), scales=["size", "same_size", "size"]),
        known("glide", "S", "thigh", driver="knee", curve=BENT, scales=["same_size"]),
        Joint("knee", "H", "glide", axis="z", value=rng.uniform(-1, 1)),
        known("screw", "H", "knee", driver="knee", curve=BENT),
        known("beta", "H", "thigh", driver="knee", curve=Curve([(0.1, -0.8, 0.2)])),
        known("patella", "H", "thigh", driver="beta", curve=BENT, value=0.3),
    ]
    sensors = [
        Sensor("bend", "goniometer", "screw", std=0.1),
        Sensor("up", "accelerometer", "thigh"),
    ]
    for on in ("screw", "patella"):
        joints.append(known(f"{on}_tip", "T", on, value=rng.normal(size=3), scales=["size"] * 3))
        sensors += [Sensor(on, kind, f"{on}_tip") for kind in ("position", "orientation")]
        sensors += [Sensor(on, "image", f"{on}_tip", value=(9, 11, 1, 2), std=1)]
    return Model(joints, sensors)


@pytest.mark.parametrize("seed", range(6))
def test_jacobian_through_followers_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    model = coupled_model(rng)
    at = Linearisation(model, model.parameters.constant, order=3)
    values, states = rest_values(at.tree), len(at.tree.parameter)
    values[1:, model.parameters.varying] = rng.normal(size=(2, len(model.coordinates)))

    def moved(step):
        result = values.copy()
        retract(at.tree, values, step, 1.0, result)
        return result

    observed = at(moved(0.1 * rng.normal(size=states)))[0]
    numeric = [
        (at(moved(step), observed)[1] - at(moved(-step), observed)[1]) / 2e-6
        for step in 1e-6 * np.eye(states)
    ]
    np.testing.assert_allclose(at(values, observed)[2], np.transpose(numeric), atol=2e-6)


def test_a_follower_takes_its_curve_on_every_piece():
    model = Model(
        [
            Joint("size", "S", role="constant", axis="x", value=2.0),
            Joint("out", "S", role="known", axis="y", driver="in", curve=BENT, scales=["size"]),
            Joint("in", "H", axis="z"),
        ]
    )
    motion, expected = np.array([[-1.5], [0.0], [2.5]]), [-0.8, 0.8, 3.4]
    np.testing.assert_allclose(frame_poses(model, motion, ["out"])[:, 0, 1], expected)
    np.testing.assert_allclose(joint_values(model, motion)["out"], expected)


def test_followers_survive_a_description():
    model = coupled_model(np.random.default_rng(0))
    assert compile_model(describe_model(model)) == model


@pytest.mark.parametrize(
    ("drivers", "sensor", "message"),
    [
        (("b", "a"), "position", "follow each other"),
        (("q", "nobody"), "position", "'b' follows 'nobody'"),
        (("q", "a"), "gyroscope", "cannot ride on the driven joint 'a'"),
    ],
)
def test_impossible_followers_are_refused(drivers, sensor, message):
    followers = [
        Joint(name, "H", role="known", axis="x", driver=driver)
        for name, driver in zip("ab", drivers, strict=True)
    ]
    with pytest.raises(InputError, match=message):
        Model([Joint("q", "H", axis="x"), *followers], [Sensor("s", sensor, "a")])
