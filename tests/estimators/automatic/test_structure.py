from dataclasses import replace

import numpy as np
import pytest

import kinefit
from estimators import Automatic
from estimators.quality.checks import checks
from estimators.quality.evidence import Quality
from estimators.sources.learned.learning import learn_skeleton
from estimators.sources.learned.postures import describe_postures
from estimators.sources.learned.sampling import sample
from estimators.sources.learned.symmetry import body_images
from experiments.datasets.bone import bone_trials
from experiments.leaderboard.blind import aliases, renamed, unmasked
from experiments.metrics.limbs import bone_faults, limb_faults
from experiments.metrics.matching import topology
from kinefit import Estimate, Recording
from kinefit.model import Segment
from synthetic import human, simulate
from synthetic.tissue import soft_tissue
from synthetic.trees import random_tree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def blind(*recordings):
    """The learned segments, under the true labels."""
    names = aliases(recordings, np.random.default_rng(0))
    segments = Automatic().learn([renamed(own, names) for own in recordings]).segments
    return unmasked(Estimate("", np.zeros(1), segments=segments), names).segments


def groups(segments):
    return {frozenset(segment.markers) for segment in segments}


def skeleton_grade(estimate, recording):
    return next(c.grade for c in checks(Quality(estimate, recording)) if c.name == "skeleton")


@pytest.mark.parametrize("seed", range(3))
def test_soft_tissue_makes_no_joint(seed):
    recording, truth = soft_tissue(simulate(random_tree(6, seed=seed), 10, 30, seed=seed))
    assert topology(blind(recording), truth.segments).exact


def test_each_bone_is_one_segment_and_pins_keep_the_joint(shared):
    for trial in bone_trials(shared):
        if trial.name in ("FOROIT_hipFunct", "NTU_kneeFlex", "S2M_punching", "UNIBO_sit2stand"):
            for pins in (None, trial.inputs["segments"]):
                segments = Automatic(pins).learn([trial.recording]).segments
                assert groups(segments) == set(map(frozenset, trial.inputs["segments"].values()))
                assert segments[1].parent, trial.name


def test_alike_clusters_on_rigid_links_stay_one_body(shared):
    recording = kinefit.read(shared / "cases/clean.trc")
    estimate = Automatic().estimate(recording)
    assert [segment.parent is None for segment in estimate.segments] == [True, False, False]
    assert skeleton_grade(estimate, recording) == "good"


@pytest.mark.parametrize("frames", [slice(200, 203), slice(130, 131)])
def test_a_cluster_flung_away_for_a_moment_changes_nothing(frames):
    recording, truth = simulate(random_tree(3, (4, 4)), 10, 30)
    positions = recording.positions.copy()
    positions[frames, np.isin(recording.labels, truth.segments[-1].markers)] += 3.0
    assert topology(blind(recording.replace(positions=positions)), truth.segments).exact


def test_a_person_has_mirror_twins_and_a_random_tree_has_none():
    chosen = sample([human(4, 30).recording])
    pairs = [
        (chosen.labels[marker], chosen.labels[twin])
        for marker, twin in enumerate(body_images(describe_postures(chosen)))
        if twin > marker
    ]
    assert len(pairs) > 10
    assert all({a[0], b[0]} == {"L", "R"} and a[1:3] == b[1:3] for a, b in pairs)
    for seed in range(4):
        tree = simulate(random_tree(6, seed=seed), 4, 30, seed=seed).recording
        assert (body_images(describe_postures(sample([tree]))) < 0).all()


def test_left_and_right_joints_are_of_one_kind(shared):
    learned = learn_skeleton([kinefit.read(shared / "data/opensim/rajagopal_walk.trc")], {})
    assert len(learned.twins) >= 4
    assert all(learned.skeleton.hinge[j] == learned.skeleton.hinge[k] for j, k in learned.twins)


def test_a_static_trial_adds_its_markers_and_moves_no_joint():
    model = random_tree(3, (5, 5), seed=2)
    whole, truth = soft_tissue(simulate(model, 6, 30))
    extra = [segment.markers[0] for segment in truth.segments]
    moving = whole.select(labels=[label for label in whole.labels if label not in extra])
    still = np.random.default_rng(0).normal(whole.positions[40], 3e-4, (4, 15, 3))
    static = Recording(whole.times[:4], still, whole.labels)
    alone, (standing, both) = (
        Automatic().estimate(moving),
        Automatic().estimate_trials([static, moving]),
    )
    assert groups(both.segments) == groups(standing.segments) == groups(truth.segments)
    assert all(np.allclose(both.joints[name], own) for name, own in alone.joints.items())
    assert standing.marker_rms < 0.02
    pins = {"chosen": [extra[0], truth.segments[2].markers[1]]}
    seated = {s.name: s.markers for s in Automatic(pins).learn([moving, static]).segments}
    assert extra[0] in seated["chosen"]


def test_keypoints_are_linked_by_bones(shared):
    recording = kinefit.read(shared / "cases/keypoint_squat.trc")
    estimate = Automatic().estimate(recording)
    assert estimate.diagnostics["structure"]["keypoints"]
    assert not limb_faults(estimate.segments)
    for point in ("LHip", "RKnee", "LShoulder", "RElbow"):
        offset = estimate.joints[f"{point}_joint"] - recording.channels("position")[point]
        assert np.linalg.norm(offset.mean(axis=0)) < 0.005


@pytest.mark.parametrize("name", ["cases/steady_walk.trc", "data/markerless/pose2sim.trc"])
def test_legs_hang_from_the_pelvis_and_arms_from_the_trunk(shared, name):
    assert not limb_faults(blind(kinefit.read(shared / name)))


def test_a_club_with_copied_points_is_a_body_of_its_own(shared):
    segments = blind(kinefit.read(shared / "data/other/golf.c3d"))
    assert segments[-1].parent is None
    assert [label[:8] for label in segments[-1].markers] == ["Channel8"] * 16
    assert len(segments) == 12


def test_a_doubtful_tree_lowers_the_check_and_widens_the_intervals(shared):
    recording = kinefit.read(shared / "data/markerless/opencap_walk.trc")
    recording = recording.select(
        slice(0, 120, 3), [x for x in recording.labels if x[0] != "L"][:20]
    )
    estimate = Automatic().estimate(recording)
    structure = estimate.diagnostics["structure"]
    assert skeleton_grade(estimate, recording) != "good"
    for joint in structure["doubtful_parents"] or [None]:
        assert structure["parent_confidence"][joint] < 0.75
        assert estimate.joints_std[joint].min() > 0.01


def test_the_limb_check_notices_faults():
    parts = {
        "pelvis": "LASI RASI",
        "thigh": "LTHI",
        "shank": "LTIB LANK",
        "trunk": "C7",
        "arm": "LUPA",
    }
    parents = {"thigh": "pelvis", "shank": "thigh", "trunk": "pelvis", "arm": "trunk"}
    right = [Segment(name, parents.get(name), tuple(own.split())) for name, own in parts.items()]
    assert not limb_faults(right) + bone_faults(right)
    for index, change in (
        (4, {"parent": "thigh"}),
        (1, {"parent": "trunk"}),
        (2, {"markers": ("LTIB", "C7")}),
    ):
        assert limb_faults([replace(s, **change) if i == index else s for i, s in enumerate(right)])
    assert bone_faults([*right, Segment("more", "thigh", ("L.Thigh.Front",))])


def test_a_small_animals_many_slight_joints_are_not_all_taken_for_skin(shared):
    rat = kinefit.read(shared / "data/markerless/dannce_rat.mat", units="mm", rate=50)
    assert len(blind(rat)) >= 6
