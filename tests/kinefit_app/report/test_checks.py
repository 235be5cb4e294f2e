"""Each check passes on the truth, and fails on the fault that it is there for."""

from dataclasses import replace

import numpy as np
import pytest

from estimators import Automatic
from estimators.quality.checks import checks
from estimators.quality.evidence import Quality
from estimators.quality.joints import Angle, joint_grades
from estimators.quality.verdict import answer, precision
from estimators.quality.warnings import warnings
from experiments.datasets.bone import bone_trials
from kinefit import Segment
from kinefit_app.report.scene import scene
from synthetic import faults


@pytest.fixture
def sound(fit):
    estimate, recording = fit
    return estimate.replace(
        angles_std={name: np.full(120, 1e-5) for name in estimate.angles},
        bones=tuple(replace(bone, std=0.001) for bone in estimate.bones),
    ), recording


def judged(estimate, recording):
    """The verdict, and the checks that are not good."""
    quality = Quality(estimate, recording)
    found = checks(quality)
    return answer(quality).grade, {c.name: c.grade for c in found if c.grade != "good"}


def moved(recording, frames, metres):
    positions = recording.positions.copy()
    positions[frames] += metres
    return recording.replace(positions=positions)


def test_the_truth_passes_despite_a_gap_and_a_rejected_spike(sound):
    assert judged(*sound) == ("good", {})


@pytest.mark.parametrize("metres", [20.0, 9999.99])
def test_a_rejected_sample_is_counted_apart_however_far_off(sound, metres):
    estimate, recording = sound
    quality = Quality(estimate, moved(recording, (90, 1), metres))
    assert judged(estimate, quality.recording) == ("good", {})
    assert quality.kept_rms == pytest.approx(0.001 * np.sqrt(3), rel=0.05)
    assert quality.repairs == {"rejected": 1, "swapped": 0}
    assert f"rejected as outliers: {recording.labels[1]} (" in warnings(quality)[0]


def test_a_swap_counts_against_the_fit_only_if_it_was_not_put_right(sound):
    estimate, recording = sound
    pair = ["LFHD", "RTOE"]
    recording = faults.swap(recording, *pair, 2.0, 0.3)
    assert judged(estimate, recording)[0] == "poor"
    estimate = estimate.replace(
        diagnostics={"swapped": [{"labels": pair, "first": 60, "last": 68}]}
    )
    assert judged(estimate, recording) == ("good", {})
    assert Quality(estimate, recording).repairs == {"rejected": 1, "swapped": 18}


def test_rejecting_a_whole_segment_does_not_hide_it(sound):
    estimate, recording = sound
    lost = estimate.segments[-1].markers
    estimate = estimate.replace(rejected=dict.fromkeys(lost, np.arange(120) < 20))
    place = np.s_[:20, [recording.labels.index(label) for label in lost]]
    assert judged(estimate, moved(recording, place, 0.2))[1]["frames"] == "poor"


def test_rejecting_a_quarter_of_the_samples_is_no_repair(sound):
    estimate, recording = sound
    masks = {label: np.arange(120) % 4 == (i + 1) % 4 for i, label in enumerate(recording.labels)}
    verdict, found = judged(estimate.replace(rejected=masks), recording)
    assert (verdict, found["repairs"], found.get("markers")) == ("poor", "poor", None)


def test_a_model_that_misses_fails_and_voids_its_intervals(sound):
    estimate, recording = sound
    found = {"markers": "poor", "joints": "unknown", "angles": "unknown", "bones": "unknown"}
    assert judged(estimate, moved(recording, slice(None), 0.04)) == ("poor", found)


@pytest.mark.parametrize(("frames", "grade"), [(5, "fair"), (20, "poor")])
def test_a_bad_stretch_shows_though_the_whole_rms_is_good(sound, frames, grade):
    estimate, recording = sound
    verdict, found = judged(estimate, moved(recording, slice(frames), 0.02))
    assert (verdict, found["frames"], found.get("markers")) == (grade, grade, None)


def test_rejecting_whole_frames_does_not_hide_them(sound):
    estimate, recording = sound
    estimate = estimate.replace(rejected=dict.fromkeys(recording.labels, np.arange(120) < 20))
    assert judged(estimate, moved(recording, slice(20), 0.02))[1]["frames"] == "poor"


def test_a_gap_is_in_doubt_only_if_it_leaves_the_pose_open(sound):
    estimate, recording = sound
    assert judged(estimate, moved(recording, np.s_[30:90], np.nan)) == ("fair", {"samples": "fair"})
    column = recording.labels.index("LANK")
    assert judged(estimate, moved(recording, np.s_[30:90, column], np.nan)) == ("good", {})
    for gap, verdict in ((np.s_[30:40], "fair"), (np.s_[:10], "good")):  # or coming into view
        std = {**estimate.angles_std, "knee_flexion_l": np.full(120, 1e-5)}
        std["knee_flexion_l"][gap] = 0.3
        quality = Quality(estimate.replace(angles_std=std), moved(recording, (gap, column), np.nan))
        assert answer(quality).grade == verdict
        assert "knee_flexion_l" in " ".join([answer(quality).advice, *warnings(quality)])


def test_empty_frames_at_the_ends_are_no_fault(sound):
    estimate, recording = sound
    assert judged(estimate, moved(recording, np.r_[:25, 100:120], np.nan)) == ("good", {})


def test_wide_intervals_lower_the_precision_and_not_the_verdict(sound):
    estimate, recording = sound
    vague = estimate.replace(
        angles_std={name: np.full(120, 3.0) for name in estimate.angles},
        bones=tuple(replace(bone, std=0.2) for bone in estimate.bones),
    )
    assert judged(vague, recording) == (
        "good",
        dict.fromkeys(["joints", "angles", "bones"], "poor"),
    )
    assert [precision(Quality(e, recording)).grade for e in (estimate, vague)] == ["good", "poor"]


def test_a_warning_on_the_file_is_no_finding(sound):
    estimate, recording = sound
    assert judged(estimate, recording.replace(warnings=["check the unit"])) == ("good", {})


def test_far_markers_on_the_floor_change_neither_the_size_nor_the_view(sound):
    estimate, recording = sound
    floor, names = np.tile(9.0 * np.eye(3), (120, 1, 1)), ("F1", "F2", "F3")

    def with_floor(markers):
        return markers.replace(
            positions=np.hstack([markers.positions, floor]), labels=(*markers.labels, *names)
        )

    segments = (*estimate.segments, Segment("floor", None, names))
    both = estimate.replace(segments=segments, predicted=with_floor(estimate.predicted))
    alone, among = Quality(*sound), Quality(both, with_floor(recording))
    assert among.size == pytest.approx(alone.size)
    assert scene(among)["radius"] == pytest.approx(scene(alone)["radius"], rel=0.05)
    assert judged(both, among.recording) == ("fair", {"skeleton": "fair"})


def test_each_joint_is_graded_by_its_main_angle_and_told_what_it_needs(sound):
    estimate, recording = sound
    knee = [name for name in estimate.angles if name.startswith("knee") and name.endswith("_l")]
    vague = {name: np.full(120, np.radians(7)) for name in knee}
    still = {name: 0.05 * estimate.angles[name] for name in knee}
    wide = estimate.replace(angles_std={**estimate.angles_std, **vague})
    for fit, grade, words in (
        (wide, "fair", "three markers or more on shank_l"),
        (wide.replace(angles={**estimate.angles, **still}), "unknown", "bends it widely"),
    ):
        grades = {joint.name: joint for joint in joint_grades(Quality(fit, recording))}
        worse = grades.pop("knee_l")
        assert (worse.grade, worse.angles[0].name) == (grade, "knee_flexion_l")
        assert worse.angles[0].half == pytest.approx(1.96 * 7)
        assert words in worse.remedy
        assert {joint.grade for joint in grades.values()} == {"good"}


def test_real_knees_are_told_apart(shared):
    verdicts = {}
    for trial in bone_trials(shared, ("NTU_sit2stand", "LMAM_treadmillWalking")):
        estimate = Automatic(trial.inputs["segments"]).estimate(trial.recording)
        verdicts[trial.subject] = judged(estimate, trial.recording)
    assert verdicts == {"NTU": ("good", {"joints": "fair"}), "LMAM": ("good", {})}


def test_an_angle_that_may_point_anywhere_is_of_no_use_however_far_it_spins():
    assert Angle("wheel", half=20.0, motion=720.0).usable
    assert not Angle("wrist", half=200.0, motion=560.0).usable
