from dataclasses import replace

import numpy as np
import pytest

import estimators
import synthetic
from estimators.video import VideoSmoother
from estimators.video.factors import video_problem
from estimators.video.flips import unflip
from estimators.video.limbs import Limbs
from estimators.video.noise import with_person_noise
from estimators.video.person import JOINTS, LIMBS, build_person
from experiments.datasets import video
from experiments.metrics.keypoints import detections, keypoint_scores
from experiments.tasks.leonardos.people import Motion
from experiments.tasks.video.postures import keypoint_motion, standing_height
from kinefit import InputError
from kinefit.kinematics.animate import rest_motion
from kinefit.rig import Link, VideoRig
from kinefit.solving.factors import linearise, total_cost
from synthetic.detector import Detector, aim_camera

TRUTH = synthetic.human(2.0, 30.0, hinges=True).truth
MOTION = keypoint_motion(Motion(TRUTH.times, TRUTH.joints, "z"))
POINTS = np.stack(list(MOTION.joints.values()), axis=1)
CAMERAS = [aim_camera(f"c{i}", POINTS.mean(axis=(0, 1)), 4.0, 0.7 + 1.3 * i, 0.2) for i in range(3)]
HEIGHT = standing_height(MOTION)
FINE = Detector(bias=0.002, drift=0.002, jitter=0.002, occluded=0, flipped=0)
LINKS = [Link(*limb[i : i + 2]) for limb in LIMBS[:2] for i in range(2)]


def film(detector=FINE, cameras=CAMERAS, change=lambda label, pixels: pixels):
    recording = detector.detect(MOTION.times, MOTION.joints, cameras)
    points = {label: change(label, p.copy()) for label, p in recording.image_points.items()}
    return recording.replace(image_points=points)


def lift(recording, cameras=CAMERAS, **rig):
    return VideoSmoother(VideoRig(cameras, **rig)).estimate(recording)


def error(estimate, names=JOINTS):
    return np.mean([np.linalg.norm(estimate.joints[n] - MOTION.joints[n], axis=1) for n in names])


def said(estimate):
    return " ".join(estimate.warnings)


def hidden(prefix, frames=slice(None)):
    def change(label, pixels):
        pixels[frames] = np.nan if label.startswith(prefix) else pixels[frames]
        return pixels

    return change


@pytest.mark.parametrize(("memory", "calibrate"), [(0.2, False), (None, True)])
def test_the_gradient_matches_differences(memory, calibrate):
    subject, rng = build_person(JOINTS, HEIGHT, 0.03), np.random.default_rng(0)
    footage = detections(film(change=hidden("c1/L")), CAMERAS[:2]).select(slice(4))
    factors = video_problem(subject, with_person_noise(footage, subject), memory, calibrate).factors
    states = rest_motion(subject.model) + rng.normal(0, 0.4, (4, len(subject.wandering)))
    if memory:  # the smoothness's gradient is exact only for small changes
        states = states[0] + 0.001 * (states - states[0])
    states[:, :3] = POINTS[:4, 0]
    states = np.hstack([states, np.tile(subject.mean, (4, 1))]) if calibrate else states
    gradient = linearise(factors(states), states.shape[1]).gradient
    for step in rng.normal(0, 1e-6, (5, *states.shape)):
        ahead, behind = (total_cost(factors(subject.moved(states, s))).sum() for s in (step, -step))
        assert (ahead - behind) / 2 == pytest.approx(np.sum(gradient * step), rel=1e-3)


def test_aiming_a_limb_gives_it_those_directions():
    subject = build_person(JOINTS, HEIGHT, 0.03)
    rest = np.repeat(rest_motion(subject.model), 20, axis=0)
    states = rest + np.random.default_rng(0).normal(0, 0.4, rest.shape)
    for limb in subject.limbs:
        states[:, subject.columns(limb.hinge)] = 1.5
    wanted = Limbs(subject, states).directions
    assert Limbs(subject, Limbs(subject, rest).aimed(wanted)).directions == pytest.approx(
        wanted, abs=0.2
    )


def scored(recording, cameras, height, points):
    trial = video.filmed("", recording, cameras, height, points)
    rig = trial.inputs["rig"]
    return keypoint_scores(VideoSmoother(rig).estimate(recording), trial.truth, recording, rig)


def test_one_camera_beats_a_flat_pose_with_intervals_that_hold():
    found = scored(film(Detector()), CAMERAS[:1], HEIGHT, POINTS)
    assert found["ratio"] < 0.65
    assert min(found["keypoint_coverage"], found["absolute_coverage"]) > 0.85
    assert found["keypoint_z"] > 0.4


def test_two_cameras_beat_triangulation_and_give_anatomical_angles():
    recording = film(Detector())
    assert scored(recording, CAMERAS[:2], HEIGHT, POINTS)["ratio"] < 0.85
    found = lift(film())
    for name in ("knee_flexion_l", "knee_flexion_r", "elbow_flexion_r"):
        assert np.abs(found.angles[name] - TRUTH.angles[name]).mean() < np.radians(5)
    assert not found.warnings


@pytest.mark.parametrize("rig", [{"height": HEIGHT}, {"links": LINKS}], ids=["person", "links"])
def test_it_keeps_the_interfaces_promises(rig):
    cameras = CAMERAS[: 1 if "height" in rig else 2]
    estimators.check_estimator(VideoSmoother(VideoRig(cameras, **rig)), film().select(slice(8)))


@pytest.mark.parametrize("unit", [1e-3, 1.0, 1e3])
def test_a_rigs_lengths_are_found_in_any_unit(unit):
    cameras = [replace(c, translation=tuple(unit * np.array(c.translation))) for c in CAMERAS]
    found = lift(film(), cameras, links=LINKS)
    for bone in found.bones:
        true = np.linalg.norm(MOTION.joints[bone.end] - MOTION.joints[bone.start], axis=1).mean()
        assert bone.length / unit == pytest.approx(true, abs=0.008)
        assert found.joints[bone.end] / unit == pytest.approx(MOTION.joints[bone.end], abs=0.02)


@pytest.mark.parametrize("rig", [{}, {"links": LINKS}], ids=["person", "links"])
def test_a_joint_that_one_camera_sees_still_counts(rig):
    one, none = (
        hidden(names, slice(15, 45)) for names in ("c1/LAnkle", ("c0/LAnkle", "c1/LAnkle"))
    )
    seen, unseen = (lift(film(change=c), CAMERAS[:2], **rig) for c in (one, none))
    assert error(seen, ["LAnkle"]) < 0.6 * error(unseen, ["LAnkle"])


def test_draws_have_the_standard_errors_and_bound_a_range():
    found, ranges = lift(film(Detector()), CAMERAS[:2]), []
    draws, knee = found.draw_angles(400), found.draw_joints(400, names=["LKnee"])["LKnee"]
    assert knee.std(axis=0) == pytest.approx(found.joints_std["LKnee"], rel=0.2)
    for name in (f"{part}_flexion_{side}" for part in ("knee", "elbow") for side in "lr"):
        assert draws[name].std(axis=0) == pytest.approx(found.angles_std[name], rel=0.2)
        assert np.corrcoef(draws[name][:, 30], draws[name][:, 31])[0, 1] > 0.8
        ranges.append(np.mean(np.ptp(draws[name], axis=1) < np.ptp(TRUTH.angles[name])))
    assert sum(0.025 < share < 0.975 for share in ranges) >= 3


def test_flips_are_undone():
    footage = with_person_noise(detections(film(), CAMERAS[:1]), build_person((), HEIGHT, 0))
    frames = np.linalg.norm(footage.points[:, 0, 2] - footage.points[:, 0, 5], axis=1).argmax()
    flipped = footage.points.copy()
    flipped[frames - 1 : frames + 2, :, :6] = flipped[
        frames - 1 : frames + 2, :, [3, 4, 5, 0, 1, 2]
    ]
    assert np.array_equal(unflip(replace(footage, points=flipped))[0].points, footage.points)


@pytest.mark.parametrize("count", [2, 3])
def test_a_camera_that_is_out_of_step_is_named_and_shifted(count):
    late = film(change=lambda label, p: np.roll(p, 4 * label.startswith("c1"), axis=0))
    found = lift(late, CAMERAS[:count])
    assert "c1 is out of step: it shows the motion 4 frame(s) later" in said(found)
    assert error(found) < 0.025


def test_a_camera_that_was_moved_is_named_and_left_out():
    found = lift(film(change=lambda label, p: np.add(p, [0, 40 * label.startswith("c2")])))
    assert "c2 disagrees with the other cameras" in said(found)
    assert error(found) < 0.025


def test_a_camera_that_turned_sideways_is_named_among_four():
    cameras = [aim_camera(f"c{i}", POINTS.mean(axis=(0, 1)), 4.0, 1.3 * i) for i in range(4)]
    turned = film(
        cameras=cameras, change=lambda label, p: np.add(p, [60 * label.startswith("c1"), 0])
    )
    assert lift(turned.select(slice(10)), cameras).diagnostics["cameras_left_out"] == ["c1"]


def test_cameras_that_cannot_be_used_are_refused():
    a, b, c = CAMERAS
    with pytest.raises(InputError, match="file 2 fits c0, file 1 fits c1"):
        lift(film(cameras=[replace(b, name="c0"), replace(a, name="c1"), c]))
    with pytest.raises(InputError, match="the cameras c0, c1 disagree"):
        lift(film(change=lambda label, p: np.add(p, [0, 150 * label.startswith("c1")])), [a, b])
    in_mm = [replace(own, translation=tuple(1e3 * np.array(own.translation))) for own in CAMERAS]
    with pytest.raises(InputError, match="give --units mm"):
        lift(film(), in_mm)
    with pytest.raises(InputError, match="shares of the image"):
        lift(film(change=lambda label, p: p / [1920, 1080]))


def test_a_person_who_leaves_the_view_is_named_and_uncertain():
    found = lift(film(change=hidden("c0", slice(15, 45))), CAMERAS[:1], height=HEIGHT)
    (finding,) = found.diagnostics["findings"]
    assert "out of view" in finding.cause
    assert finding.times == (pytest.approx((0.5, 1.467), abs=0.001),)
    misses = [np.abs(found.joints[n] - MOTION.joints[n]) / found.joints_std[n] for n in JOINTS]
    assert np.mean(np.array(misses)[:, 15:45] < 1.96) > 0.9


def test_real_views_against_the_other_cameras(shared):
    for _, recording, cameras, height in video.people(shared):
        truth = detections(recording, cameras[:3]).triangulated()
        found = scored(recording, cameras[3:], height, truth)
        assert found["ratio"] < 0.75
        assert 0.8 < found["keypoint_coverage"] < 0.99
