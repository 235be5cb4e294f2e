import numpy as np
import pytest

from estimators.riemannian import RiemannianEKF
from experiments.tasks.leonardos import people
from kinefit import Recording
from synthetic.cameras import film, swinging_chain

TIMES = np.arange(240) / 60


@pytest.fixture(scope="module")
def motion():
    return people.simulate_motion(360, seed=3)


def distances(shot):
    found = RiemannianEKF(shot.rig).estimate(shot.recording)
    return found, np.linalg.norm(people.errors(found, shot), axis=-1)


@pytest.mark.parametrize(
    "options", [{}, {"initial_noise": None}, {"speed": 0.5}, {"root_noise": 0.01}], ids=str
)
def test_a_person_is_lifted_with_honest_errors(motion, options):
    shot = people.shoot(motion, np.random.default_rng(0), **options)
    shot = shot._replace(rig=shot.rig.replace(pixel_noise=None, root_noise=None))
    found, errors = distances(shot)
    std = np.array([found.joints_std[link.child] for link in shot.rig.links])
    assert errors.mean() < 0.03
    assert 0.85 < np.mean(np.abs(people.errors(found, shot)) < 1.96 * std) < 0.995
    assert found.diagnostics["pixel_noise"] == pytest.approx(1, rel=0.1)


def test_gaps_strays_and_doubted_detections_do_no_harm(motion):
    shot = people.shoot(motion, np.random.default_rng(0))
    points = {name: pixels.copy() for name, pixels in shot.recording.image_points.items()}
    points["wrist_l"][100:130] = np.nan
    points["knee_r"][200:208] += 60
    points["elbow_r"][50:70] += 100
    sure = {"elbow_r": np.where(abs(np.arange(360) - 59.5) < 10, 0.02, 1)}
    recording = shot.recording.replace(image_points=points, confidences=sure)
    found, errors = distances(shot._replace(recording=recording))
    assert errors.mean() < 0.025
    assert list(np.flatnonzero(found.rejected["knee_r"])) == list(range(200, 208))
    assert found.joints_std["wrist_l"][115, 0] > 2 * np.median(found.joints_std["wrist_l"][:, 0])


def test_names_mean_nothing(motion):
    shot = people.shoot(motion.select(slice(120)), np.random.default_rng(0))
    new = {name: f"p{i}" for i, name in enumerate(reversed(shot.rig.joints))}
    rig = shot.rig.replace(
        links=[(new[a], new[b], length) for a, b, length in reversed(shot.rig.links)],
        initial={new[name]: point for name, point in shot.rig.initial.items()},
    )
    old = shot.recording
    points = {new[name]: pixels for name, pixels in old.image_points.items()}
    renamed = Recording(old.times, old.positions, [new[n] for n in old.labels], image_points=points)
    found, expected = RiemannianEKF(rig).estimate(renamed), distances(shot)[0]
    for name, joint in expected.joints.items():
        assert found.joints[new[name]] == pytest.approx(joint, abs=1e-5)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_cone_is_ambiguous_until_a_first_pose_is_given(side):
    cone = np.column_stack([0.2 * np.cos(TIMES), 0.2 * np.sin(TIMES), 0 * TIMES + 0.2 * side])
    root = np.tile([0.0, 0.0, 5.0], (len(TIMES), 1))
    shot = film(TIMES, {"a": root, "b": root + cone}, [("a", "b")], initial_noise=0.05)
    found, errors = distances(shot)
    assert errors.mean() < 0.01
    assert not found.diagnostics["ambiguous"]["b"].any()
    blind = distances(shot._replace(rig=shot.rig.replace(initial={})))[0]
    assert blind.diagnostics["ambiguous"]["b"].mean() > 0.9
    assert blind.joints_std["b"][:, 2].mean() > 0.1
    assert any("ambiguous" in warning for warning in blind.warnings)


@pytest.mark.parametrize("count", [4, 10])
def test_a_branching_tree(count):
    rng = np.random.default_rng(2)
    chain = swinging_chain(TIMES, rng.normal(size=(count, 3)), rng.normal(0, 0.5, (count, 3)))
    joints, links = {"0": chain["joint1"]}, [(str(i // 2), str(i + 1)) for i in range(count)]
    for i, (parent, child) in enumerate(links, 1):
        joints[child] = joints[parent] + 0.4 * (chain[f"joint{i + 1}"] - chain[f"joint{i}"])
    shot = film(TIMES, joints, links, pixel_noise=0.2, initial_noise=0.02)
    found = RiemannianEKF(shot.rig, posture=False).estimate(shot.recording)
    assert np.median(np.linalg.norm(people.errors(found, shot), axis=-1)) < 0.01
