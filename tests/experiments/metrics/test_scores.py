from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments import metrics
from kinefit import Estimate, Segment
from kinefit.kinematics.animate import animate
from synthetic import human


@pytest.fixture(scope="module")
def person():
    return human(3, 30, hinges=True)


@pytest.fixture(scope="module")
def truth(person):
    return person.truth


def disguised(truth):
    """The truth under other names, with other segment frames, rooted at the head."""
    names = {segment.name: f"part{i}" for i, segment in enumerate(truth.segments)}
    links = {s.name: (s.parent, s.joint) for s in truth.segments}
    links |= {"head": (None, None), "thorax": ("head", "neck"), "pelvis": ("thorax", "lumbar")}
    segments = [
        Segment(names[s.name], names.get(parent), s.markers, joint and joint[::-1])
        for s in reversed(truth.segments)
        for parent, joint in [links[s.name]]
    ]
    poses = {}
    for i, (name, pose) in enumerate(truth.poses.items()):
        turn = Rotation.from_quat(pose[:, 3:], scalar_first=True) * Rotation.from_rotvec([i, 1, 2])
        poses[names[name]] = np.hstack([pose[:, :3] + 1, -turn.as_quat(scalar_first=True)])
    joints = {name[::-1]: centre for name, centre in truth.joints.items()}
    return Estimate("other", truth.times, segments=tuple(segments), poses=poses, joints=joints)


def test_names_frames_and_root_do_not_matter(truth):
    row = metrics.score(disguised(truth), truth)
    assert row["topology_exact"] == row["edge_f1"] == row["marker_accuracy"] == 1
    assert max(row["joint_error_mm"], row["angle_error_deg"], row["length_error_mm"]) < 1e-4
    assert np.isnan([row[f"{kind}_coverage"] for kind in ("joint", "angle", "length")]).all()


def test_an_empty_estimate_scores_nothing_rather_than_zero(truth):
    row = metrics.score(Estimate("empty", truth.times), truth)
    assert np.isnan([row["joint_error_mm"], row["angle_error_deg"], row["length_error_mm"]]).all()
    assert row["topology_exact"] == row["edge_f1"] == 0


def test_an_error_in_one_angle_is_charged_to_that_joint_alone(truth):
    motion = truth.motion.copy()
    motion[:, truth.model.coordinates.index("knee_flexion_l")] += 0.05 * (-1) ** np.arange(90)
    errors = metrics.angle_errors(animate(truth.model, truth.times, motion), truth)
    assert errors.pop("shank_l") == pytest.approx(0.05, rel=0.01)
    assert max(errors.values()) < 0.005


def test_only_a_hinge_is_forgiven_a_shift_along_its_axis(truth):
    axis = Rotation.from_quat(truth.poses["thigh_l"][:, 3:], scalar_first=True).apply([0, 1, 0])
    moved = {name: truth.joints[name] + 0.02 * axis for name in ("knee_l", "hip_l")}
    estimate = truth.replace(joints=truth.joints | moved)
    full, fair = (metrics.joint_errors(estimate, truth, off_axis) for off_axis in (False, True))
    assert [full["knee_l"], fair["knee_l"], fair["hip_l"]] == pytest.approx([0.02, 0, 0.02])


def test_a_missed_joint_counts_as_an_error(truth):
    hand = next(segment for segment in truth.segments if segment.name == "hand_l")
    merged = truth.replace(
        segments=tuple(
            replace(s, markers=s.markers + hand.markers) if s.name == "forearm_l" else s
            for s in truth.segments
            if s is not hand
        ),
        joints={name: centre for name, centre in truth.joints.items() if name != "wrist_l"},
    )
    tree = metrics.topology(merged.segments, truth.segments)
    assert tree == (False, pytest.approx(43 / 45), pytest.approx(26 / 27))
    assert metrics.joint_errors(merged, truth)["wrist_l"] > 0.2
    assert metrics.angle_errors(merged, truth)["hand_l"] > 0.1


def test_right_groups_on_a_wrong_parent_are_not_exact(truth):
    wrong = [replace(s, parent="pelvis") if s.name == "head" else s for s in truth.segments]
    assert metrics.topology(wrong, truth.segments) == (False, 1, pytest.approx(13 / 14))


def test_a_segment_with_no_markers_is_matched_by_its_neighbours():
    true = [Segment("a", None, ("1",)), Segment("b", "a", ()), Segment("c", "b", ("2",))]
    learned = [Segment("z", None, ("2",)), Segment("y", "z", ()), Segment("x", "y", ("1",))]
    assert metrics.topology(learned, true).exact


@pytest.mark.parametrize(("stated", "covered"), [(0.01, 0.95), (0.005, 0.673)])
def test_coverage_follows_the_normal_distribution(truth, stated, covered):
    rng = np.random.default_rng(0)
    changes = {}
    for field in ("joints", "angles"):
        true = getattr(truth, field)
        changes[field] = {name: rng.normal(values, 0.01) for name, values in true.items()}
        changes[f"{field}_std"] = {name: np.full_like(v, stated) for name, v in true.items()}
    row = metrics.score(truth.replace(**changes), truth)
    assert [row["joint_coverage"], row["angle_coverage"]] == pytest.approx([covered] * 2, abs=0.02)


def test_lengths_are_the_methods_own_and_are_judged_by_their_own_errors(truth):
    bones = tuple(replace(bone, length=bone.length + 0.003, std=0.001) for bone in truth.bones)
    row = metrics.score(truth.replace(bones=bones), truth)
    assert (row["length_error_mm"], row["length_coverage"]) == (pytest.approx(3), 0)
