"""Simulated trials with one fault planted in each, and how far off their fits' limbs are.

`python -m tests.estimators.quality.planted SEEDS` prints right and wrong against the verdict.
"""

import sys
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import estimators
import kinefit
import synthetic
from experiments.tasks.leonardos.people import Motion
from experiments.tasks.video.postures import keypoint_motion
from kinefit.kinematics.animate import animate, pose_rotations, rest_motion
from synthetic import faults
from synthetic.detector import Detector, aim_camera

WRONG = 15.0  # degrees
RATE, DURATION = 40.0, 4.0
LEGS = [f"{part}_{side}" for part in ("thigh", "shank", "foot") for side in "lr"]
LIMBS = [*LEGS, "upper_arm_l", "upper_arm_r", "forearm_l", "forearm_r"]


def about(axis, degrees):
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), axis / np.linalg.norm(axis)))


def with_markers(fault, seed):
    rng = np.random.default_rng([seed, *fault.encode()])
    recording, truth = synthetic.human(DURATION, RATE, seed=seed, hinges=True)
    segment = next(s for s in truth.segments if s.name == LIMBS[seed * 7 % len(LIMBS)])
    own, points = [*map(recording.labels.index, segment.markers)], recording.positions.copy()
    start, length = rng.uniform(0.5, 2.5), rng.uniform(0.3, 3.0)
    late, axis, options = recording.times > start, rng.normal(size=3), {}
    first = rng.choice(own)
    nearest = np.argsort(np.linalg.norm(points[0] - points[0, first], axis=1))[rng.integers(1, 4)]
    pair = recording.labels[first], recording.labels[nearest]
    if fault == "slipped marker":
        shift = pose_rotations(truth.poses[segment.name]).apply(axis / np.linalg.norm(axis))
        points[late, first] += rng.uniform(0.03, 0.1) * shift[late]
    elif fault == "fallen marker":
        points[late, first] = points[late, first][0] + rng.normal(0, 0.001, (late.sum(), 3))
    elif fault == "turned cluster":
        turns, origin = pose_rotations(truth.poses[segment.name]), truth.poses[segment.name][:, :3]
        turned = turns * about(np.array([0.0, 0.0, 1.0]), rng.uniform(25, 90)) * turns.inv()
        for column in own:
            points[late, column] = (origin + turned.apply(points[:, column] - origin))[late]
    elif fault == "unit":
        points *= rng.choice([0.1, 2.54, 10.0])
    elif fault == "mirror":
        points[:, :, seed % 2] *= -1
    elif fault in ("mirrored static", "another's static"):
        model = synthetic.human_model(seed + (fault == "another's static"), hinges=True)
        stand = animate(model, np.arange(5.0), np.tile(rest_motion(model), (5, 1))).predicted
        sign = [1, -1 if fault == "mirrored static" else 1, 1]
        options["static"] = stand.replace(positions=stand.positions * sign)
    recording = recording.replace(positions=points)
    if fault == "swap":
        recording = faults.swap(recording, *pair, start, length)
    elif fault == "swap throughout":
        recording = faults.swap(recording, *pair, 0.0, 2 * DURATION)
    elif fault == "hidden limb":
        below = [x for s in truth.segments if s.parent == segment.name for x in s.markers]
        recording = faults.blackout(recording, start, length / 2, [*segment.markers, *below])
    return recording, truth, {"model": "human", **options}


def with_cameras(fault, seed):
    rng = np.random.default_rng([seed, *fault.encode()])
    truth = synthetic.human(DURATION / 2, RATE, seed=seed, hinges=True).truth
    motion = keypoint_motion(Motion(truth.times, truth.joints, "z"))
    middle = np.mean([*motion.joints.values()], axis=(0, 1))
    cameras = [aim_camera(f"c{i}", middle, 4.5, seed + 1.4 * i, 0.2) for i in range(2)]
    recording = Detector().detect(motion.times, motion.joints, cameras, seed)
    frames, start = np.arange(recording.frames), rng.integers(20, 50)
    taken = {
        "dropped frames": frames + rng.integers(4, 10) * (frames > start),
        "slow clock": np.rint(frames * rng.uniform(0.85, 0.92)).astype(int),
    }.get(fault, frames)
    points = {}
    for label in recording.image_points:
        camera, name = label.split("/")
        twin = {"L": "R", "R": "L"}.get(name[0], name[0]) + name[1:]
        camera = {"c0": "c1", "c1": "c0"}[camera] if fault == "order" else camera
        own = recording.image_points[f"{camera}/{twin if fault == 'sides' else name}"].copy()
        if fault == "far leg" and name in ("RKnee", "RAnkle"):
            own[start : start + 8] = recording.image_points[f"{camera}/{twin}"][start : start + 8]
        points[label] = own[np.minimum(taken, frames[-1])] if camera == "c1" else own
    return recording.replace(image_points=points), truth, {"rig": "human", "cameras": cameras}


def with_sensors(fault, seed):
    rng = np.random.default_rng([seed, *fault.encode()])
    truth = synthetic.human(30.0, RATE / 2, seed=seed, hinges=True).truth
    times, spoilt, up = truth.times, LEGS[seed % len(LEGS)], np.array([0.0, 0.0, 1.0])
    size, start = rng.uniform(20, 120) * rng.choice([-1, 1]), rng.uniform(5, 25)
    moving, standing = {}, {}
    for name in ("pelvis", *LEGS):
        mount, amount = Rotation.random(random_state=rng), size * (name == spoilt)
        headings = {"heading": amount + 0 * times, "drift": amount * times / times[-1]}
        world = about(up, headings.get(fault, 0 * times))
        world = about(np.array([1.0, 0, 0]), -90.0) * world if fault == "vertical" else world
        slip = about(rng.normal(size=3), amount / 2 * (times > start) * (fault == "slipped sensor"))
        turns = world * pose_rotations(truth.poses[name]) * slip * mount
        moving[name] = turns.as_quat(scalar_first=True)
        heading = truth.angles["pelvis_rz"][0]
        stood = world[0] * about(up, np.degrees(heading)) * mount
        standing[name] = np.tile(stood.as_quat(scalar_first=True), (5, 1))
    if fault == "exchanged sensors":
        other = LEGS[(seed + rng.integers(1, 6)) % len(LEGS)]
        for own in (moving, standing):
            own[spoilt], own[other] = own[other], own[spoilt]
    static = kinefit.Recording(np.arange(5) / RATE, orientations=standing)
    return (
        kinefit.Recording(times, orientations=moving),
        truth,
        {"model": "human", "static": static},
    )


FAULTS = {
    with_markers: (
        *("none", "swap", "swap throughout", "slipped marker", "fallen marker", "turned cluster"),
        *("hidden limb", "unit", "mirror", "mirrored static", "another's static"),
    ),
    with_cameras: ("none", "dropped frames", "slow clock", "sides", "order", "far leg"),
    with_sensors: ("none", "heading", "drift", "slipped sensor", "exchanged sensors", "vertical"),
}


def errors(estimate, truth):
    """Angle of a leg or an elbow -> (frames,) how many degrees it is from another estimate's."""
    names = [x for x in estimate.angles if x.startswith(("hip", "knee", "ankle", "elbow_flexion"))]
    misses = {x: estimate.angles[x] - truth.angles[x] for x in names if x in truth.angles}
    return {x: np.abs(np.angle(np.exp(1j * miss), deg=True)) for x, miss in misses.items()}


@cache
def fitted(plant, fault, seed):
    """The estimate, or None if the trial is refused, and the truth."""
    recording, truth, options = plant(fault, seed)
    try:
        return estimators.fit(recording, **options), truth
    except kinefit.InputError:
        return None, truth


def outcome(plant, fault, seed):
    """The verdict, and three errors in degrees, each of the worst angle: from the truth in RMS,
    from the truth in the worst frame, and from the fit with no fault in the worst frame."""
    estimate, truth = fitted(plant, fault, seed)
    if estimate is None:
        return "refused", np.nan, np.nan, np.nan
    off, added = (errors(estimate, x).values() for x in (truth, fitted(plant, "none", seed)[0]))
    rms = max(np.sqrt(np.mean(own**2)) for own in off)
    return estimate.verdict, rms, max(map(np.max, off)), max(map(np.max, added))


if __name__ == "__main__":
    print(f"fits, and how many are over {WRONG:.0f} degrees off: in RMS, at worst, by the fault")
    for plant, kinds in FAULTS.items():
        found = [outcome(plant, fault, seed) for fault in kinds for seed in range(int(sys.argv[1]))]
        for verdict in ("good", "fair", "poor", "refused"):
            own = np.reshape([row[1:] for row in found if row[0] == verdict], (-1, 3))
            print(plant.__name__, verdict, len(own), *(own > WRONG).sum(axis=0))
