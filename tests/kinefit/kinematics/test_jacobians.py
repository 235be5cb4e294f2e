import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import Joint, Model, Sensor
from kinefit.kinematics.animate import animate, frame_poses
from kinefit.kinematics.forward import difference, retract
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import rest_values

ANGLES = [0.0, 1e-7, 1e-3, 1.0, np.pi - 1e-4, np.pi]


def random_model(rng, angle, inertial=True):
    """Every kind of joint and sensor on a random tree, each rotation `angle` from zero."""
    joints = [Joint("depth", "T", None, "known", value=(0, 0, 20))]
    for i, kind in enumerate([*"RRHHST", *rng.choice(list("STHR"), 6)]):
        value = rng.normal(size=3 if kind in "TR" else 1)
        value *= (angle if kind in "HR" else 0.5) / np.linalg.norm(value)
        role = "varying" if i in (0, 2) else rng.choice(["varying", "constant"])
        parent = joints[rng.integers(max(0, i - 2), i + 1)].name
        joints.append(Joint(f"j{i}", kind, parent, role, axis=rng.normal(size=3), value=value))
    sensors = [Sensor("angle", "goniometer", "j2", value=(0.1, 1.2), std=0.1)]
    for joint in joints[-4:]:
        on = joint.name
        terms = rng.normal(size=12) * 0.1
        sensors += [
            Sensor(on, "position", on),
            Sensor(on, "orientation", on),
            Sensor(on, "image", on, value=(9, 11, 1, 2), std=1),
        ]
        if angle < 3.1:  # a rotation vector, which drives soft tissue, wraps at pi
            sensors += [
                Sensor("s" + on, "position", on, value=terms, std=1, soft_tissue=["j0", "j2"])
            ]
        if inertial:
            sensors += [Sensor(on, kind, on, std=1) for kind in ("gyroscope", "accelerometer")]
    return Model(joints, sensors)


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("seed", range(4))
def test_jacobian_matches_finite_differences(seed, angle, additive):
    rng = np.random.default_rng(seed)
    model = random_model(rng, angle, inertial=not additive)
    at = Linearisation(model, model.parameters.constant, order=3, additive=additive)
    values = rest_values(at.tree)
    values[1:, model.parameters.varying] = rng.normal(size=(2, len(model.coordinates)))
    states = len(at.tree.parameter)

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


@pytest.mark.parametrize("angle", ANGLES)
def test_difference_inverts_retraction(angle):
    rng = np.random.default_rng(1)
    model = random_model(rng, angle)
    tree = Linearisation(model, model.parameters.constant).tree
    step = 0.5 * rng.normal(size=len(tree.parameter))
    start, moved, back = rest_values(tree), rest_values(tree), np.empty_like(step)
    retract(tree, start, step, 1.0, moved)
    difference(tree, moved, start, back)
    np.testing.assert_allclose(back, step, atol=1e-12)


@pytest.mark.parametrize("angle", ANGLES)
def test_forward_kinematics_matches_scipy(angle):
    model = random_model(np.random.default_rng(2), angle)
    expected = {None: (np.zeros(3), Rotation.identity())}
    for joint in model.joints:
        origin, rotation = expected[joint.parent]
        vector = np.multiply(joint.value, joint.axis or 1)
        if joint.kind in "ST":
            expected[joint.name] = (origin + rotation.apply(vector), rotation)
        else:
            expected[joint.name] = (origin, rotation * Rotation.from_rotvec(vector))
    rest = model.parameters.value[None, model.parameters.varying]
    for name, pose in zip(model.index, frame_poses(model, rest, list(model.index))[0], strict=True):
        np.testing.assert_allclose(pose[:3], expected[name][0], atol=1e-12)
        found = Rotation.from_quat(pose[3:], scalar_first=True)
        assert (found.inv() * expected[name][1]).magnitude() < 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_inertial_readings_match_differenced_poses(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, 1.0)
    tree = Linearisation(model).tree
    varying, h = model.parameters.varying, 1e-4
    velocity, acceleration = rng.normal(size=(2, len(varying)))
    motion = []
    for t in (-h, 0, h):
        moved = rest_values(tree)
        retract(tree, rest_values(tree), velocity * t + acceleration * t * t / 2, 1.0, moved)
        motion.append(moved[0, varying])
    name = model.joints[-1].name
    poses = frame_poses(model, np.array(motion), [name])[:, 0]
    turn = Rotation.from_quat(poses[:, 3:], scalar_first=True)
    force = (poses[0, :3] - 2 * poses[1, :3] + poses[2, :3]) / h**2 - model.gravity
    state = np.concatenate([motion[1], velocity, acceleration])[None]
    felt = animate(model, np.zeros(1), state).predicted
    rate = (turn[0].inv() * turn[2]).as_rotvec() / (2 * h)
    np.testing.assert_allclose(felt.gyroscopes[name][0], rate, atol=1e-5)
    np.testing.assert_allclose(felt.accelerometers[name][0], turn[1].inv().apply(force), atol=1e-4)
