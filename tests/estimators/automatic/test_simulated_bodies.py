import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estimators import Automatic, GaussNewtonEKF
from experiments.metrics.errors import joint_errors
from experiments.metrics.intervals import joint_coverage
from experiments.metrics.matching import topology
from kinefit import InputError, Recording
from kinefit.language import compile_model
from synthetic import faults, human, simulate
from synthetic.trees import random_tree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def tree(links=5, markers=(3, 5), seed=0, **options):
    return simulate(random_tree(links, markers, seed=seed, **options), 8, 30, seed=seed)


def learned(*recordings, **settings):
    return Automatic(**settings).learn(recordings).segments


def groups(segments):
    return {frozenset(segment.markers) for segment in segments}


def beside(first, positions, prefix):
    labels = [*first.labels, *(f"{prefix}{i}" for i in range(positions.shape[1]))]
    return Recording(first.times, np.hstack([first.positions, positions]), labels)


@pytest.mark.parametrize("seed", range(3))
def test_segments_joints_and_hinges_are_found(seed):
    recording, truth = tree(seed=seed, hinges=0.5)
    estimate = Automatic().estimate(recording)
    assert topology(estimate.segments, truth.segments).exact
    assert len(estimate.angles) == len(truth.angles)
    assert np.mean([*joint_errors(estimate, truth, off_axis=True).values()]) < 0.002
    assert estimate.marker_rms < 0.002


def test_a_hinges_angle_is_the_true_one():
    recording, truth = tree(2, (4, 4), hinges=1.0)
    estimate = Automatic().estimate(recording)
    angle, true = estimate.angles[estimate.segments[1].joint], truth.angles["joint1"]
    assert np.degrees(min(np.std(angle - true), np.std(angle + true))) < 1.0


def test_a_hinges_centre_has_an_interval_as_wide_as_its_doubt():
    trials = [tree(2, (3, 6), seed=seed, hinges=1.0) for seed in range(80)]
    shares = [joint_coverage(Automatic().estimate(recording), truth) for recording, truth in trials]
    assert np.mean(shares) > 0.85


@pytest.mark.parametrize("noise", [0.0, 0.004])
def test_the_noise_is_learned(noise):
    recording, truth = simulate(random_tree(5, (4, 5), seed=3), 8, 30, noise=noise)
    assert topology(learned(recording), truth.segments).exact


def test_markers_with_gaps_and_spikes_are_used():
    recording, truth = faults.spikes(faults.gaps(tree(seed=4), 0.2), 10)
    assert topology(learned(recording), truth.segments).exact


def test_a_large_body_is_learned_in_patches():
    recording, truth = tree(13, (5, 5), seed=5)
    assert topology(learned(recording), truth.segments).exact


def test_a_lone_marker_gets_no_twist():
    trunk = {"A": [0.1, 0, 0], "B": [0, 0.1, 0], "C": [0, 0, 0.1], "D": [0.1, 0.1, 0.1]}
    limb = {"name": "limb", "parent": "trunk", "markers": {"E": [0, 0, -0.2]}}
    limb["joint"] = {"type": "ball", "at": [0, 0, -0.05]}
    model = compile_model({"bodies": [{"name": "trunk", "markers": trunk}, limb]})
    recording, truth = simulate(model, 8, 30, noise=0.001)
    estimate = Automatic().estimate(recording)
    assert topology(estimate.segments, truth.segments).exact
    assert len(estimate.angles) == 6 + 2


@pytest.mark.parametrize(("size", "mirror"), [(0.01, 1), (40.0, -1)])
def test_size_axes_order_and_names_do_not_matter(size, mirror):
    recording = human(5, 30).recording
    order = np.random.default_rng(0).permutation(len(recording.labels))
    axes = mirror * Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix()
    names = {f"{i}": recording.labels[m] for i, m in enumerate(order)}
    moved = size * (recording.positions[:, order] @ axes + [30, -20, 5])
    other = learned(Recording(recording.times, moved, list(names)))
    assert {frozenset(map(names.get, own)) for own in groups(other)} == groups(learned(recording))


def test_bodies_props_and_strays_stay_apart():
    (first, truth), second = tree(3, seed=6), tree(3, seed=7).recording
    box = np.random.default_rng(0).normal(0.1 * np.eye(4, 3) + 1, 5e-4, (first.frames, 4, 3))
    scene = beside(beside(first, second.positions, "b"), box, "box")
    estimate = Automatic().estimate(beside(scene, box[:, :1] - 3, "stray"))
    assert sum(segment.parent is None for segment in estimate.segments) == 4
    assert groups(truth.segments) | {frozenset(scene.labels[-4:])} < groups(estimate.segments)
    assert "3 separate bodies" in "".join(estimate.warnings)
    assert "free points: stray0" in "".join(estimate.warnings)


def test_trials_with_other_markers_and_order_give_one_model():
    model = random_tree(4, (4, 5), seed=8)
    first, second, new = (simulate(model, 5, 30, seed=seed).recording for seed in range(3))
    trials = [first.select(labels=first.labels[1:]), second.select(labels=second.labels[-2::-1])]
    estimates = Automatic().estimate_trials(trials)
    assert topology(estimates[0].segments, model.segments).exact
    assert estimates[0].constants == estimates[1].constants
    assert GaussNewtonEKF(estimates[0].model, calibrate=False).estimate(new).marker_rms < 0.002
    stranger = second.replace(labels=[f"x{label}" for label in second.labels], source="other.c3d")
    with pytest.raises(InputError, match=r"other\.c3d shares 0 marker labels"):
        learned(first, stranger)


@pytest.mark.parametrize("noise", [0.0, 0.001])
def test_a_still_trial_is_one_segment_and_says_so(noise):
    person = human(2, 30).recording
    still = np.random.default_rng(0).normal(person.positions[0], noise, person.positions.shape)
    estimate = Automatic().estimate(person.replace(positions=still))
    assert len(estimate.segments) == 1
    assert "Too little motion to find a joint" in estimate.warnings[0]


def test_a_brief_trial_says_so_and_a_rich_one_does_not():
    recording = tree(3).recording
    assert "only 2.0 s of motion" in "".join(
        Automatic().estimate(recording.select(slice(61))).warnings
    )
    assert "of motion" not in "".join(Automatic().estimate(recording).warnings)


def test_pins_overrule_the_data(tmp_path):
    recording, truth = tree(3, (4, 4))
    parent, child, last = (list(segment.markers) for segment in truth.segments)
    pins = tmp_path / "pins.yaml"
    pins.write_text(f"welded: [{parent[0]}, {child[0]}]\nup: [{last[0]}]\ndown: [{last[1]}]\n")
    segments = {segment.name: segment.markers for segment in learned(recording, segments=pins)}
    assert {parent[0], child[0]} <= set(segments["welded"])
    assert last[0] in segments["up"]
    assert last[1] in segments["down"]


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        ({"a": ["nowhere"]}, "nowhere"),
        ({"a": ["M000"], "b": ["M000"]}, "listed 2 times"),
        ({"a": []}, "needs a list"),
        ({"format_version": 2}, "format_version"),
    ],
)
def test_bad_pins_are_refused(pins, cause):
    with pytest.raises(InputError, match=cause):
        learned(tree(2).recording, segments=pins)


def test_too_little_data_is_refused():
    recording = tree(2).recording
    with pytest.raises(InputError, match="too few frames"):
        learned(recording.select(slice(5)))
    one_at_a_time = np.full((30, 3, 3), np.nan)
    one_at_a_time[np.arange(30), np.arange(30) % 3] = 1.0
    for positions in (recording.positions[:30, :2], np.ones((30, 5, 3)), one_at_a_time):
        with pytest.raises(InputError, match="too few markers"):
            learned(Recording(recording.times[:30], positions))


def test_odd_markers_do_no_harm():
    recording, truth = tree(3, seed=9)
    extra = np.full((recording.frames, 3, 3), np.nan)
    extra[:, 0], extra[7, 1] = recording.positions[:, 0], 0.3  # a twin, a flash, and never seen
    estimate = Automatic().estimate(beside(recording, extra, "odd"))
    assert {own - {"odd0"} for own in groups(estimate.segments)} == groups(truth.segments)
    assert "odd1" in "".join(estimate.warnings)


def test_three_markers_in_a_line_leave_their_roll_open():
    times = np.arange(60) / 30
    ends = np.column_stack([np.cos(times), np.sin(times), 0 * times])
    rod = np.random.default_rng(0).normal(ends[:, None] * np.array([[0], [0.1], [0.25]]), 5e-4)
    estimate = Automatic().estimate(Recording(times, rod))
    assert max(np.median(std) for std in estimate.angles_std.values()) > np.radians(10)
