"""The leaderboard's entries that are functions: plain baselines, OpenSim, and the labeller."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import estimators
from estimators.video.person import JOINTS, LIMBS
from experiments.metrics.fills import rigid_fill, spline_fill
from experiments.metrics.keypoints import detections
from experiments.metrics.tilt import complementary_tilt
from experiments.peers import opensense, opensim_scaling
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from kinefit.rig import VideoRig


class Baseline(NamedTuple):
    """`run(recording, **needs)` reads one kind of channel, and gives an estimate or `labels`."""

    run: Callable[..., Any]
    reads: str
    needs: tuple[str, ...] = ()
    labels: bool = False
    package: str = ""


def _filled(fill: Callable[[Recording], Array], recording: Recording) -> Estimate:
    return Estimate("fill", recording.times, predicted=recording.replace(positions=fill(recording)))


def longest_fragments(recording: Recording) -> Recording:
    """The longest tracks, as many as there are usually points in view."""
    seen = np.isfinite(recording.positions[:, :, 0])
    longest = np.argsort(-seen.sum(axis=0))[: round(np.percentile(seen.sum(axis=1), 90))]
    return Recording(recording.times, recording.positions[:, longest], [f"M{i}" for i in longest])


def triangulation(recording: Recording, rig: VideoRig) -> Estimate:
    """Each keypoint in each frame by itself."""
    names = rig.joints or JOINTS
    points = detections(recording, rig.cameras, names).triangulated().swapaxes(0, 1)
    return Estimate("triangulation", recording.times, joints=dict(zip(names, points, strict=True)))


def flat_pose(recording: Recording, rig: VideoRig, depths: Mapping[str, Array]) -> Estimate:
    """A limb's joints on their rays, at the true depth of its root."""
    seen = detections(recording, rig.cameras).points[:, 0].swapaxes(0, 1)
    rays = dict(zip(JOINTS, np.insert(seen, 2, 1.0, axis=2), strict=True))
    joints = {name: rays[name] * depths[limb[0]][:, None] for limb in LIMBS for name in limb}
    return Estimate("flat_pose", recording.times, joints=joints)


def complementary(recording: Recording, lags: Mapping[str, float]) -> Estimate:
    """Each sensor's tilt by a complementary filter with that time constant, and no heading."""
    poses, times = {}, recording.times
    for name, lag in lags.items():
        readings = recording.gyroscopes[name], recording.accelerometers[name]
        x, y, z = complementary_tilt(times, *readings, lag).T
        poses[name] = np.column_stack([np.zeros((len(x), 3)), 1 + z, y, -x, 0 * x])  # up onto z
    return Estimate("complementary", times, poses=poses)


def structure(recording: Recording) -> Estimate:
    """The segments of the automatic method, with no calibration and no tracking."""
    segments = estimators.Automatic().learn([recording]).segments
    return Estimate("structure", recording.times, segments=segments)


BASELINES = {
    "spline": Baseline(partial(_filled, spline_fill), "position"),
    "rigid_fill": Baseline(partial(_filled, rigid_fill), "position"),
    "structure": Baseline(structure, "position"),
    "triangulation": Baseline(triangulation, "image", ("rig",)),
    "flat_pose": Baseline(flat_pose, "image", ("rig", "depths")),
    "complementary": Baseline(complementary, "gyroscope", ("lags",)),
    "longest_fragments": Baseline(longest_fragments, "position", labels=True),
    "label": Baseline(lambda own: estimators.label(own), "position", labels=True),
    "label+static": Baseline(
        lambda own, static: estimators.label(own, like=static), "position", ("static",), True
    ),
    "opensim": Baseline(
        opensim_scaling.estimate, "position", ("static", "opensim"), package="opensim"
    ),
    "opensense": Baseline(
        opensense.estimate, "orientation", ("static", "opensim"), package="opensim"
    ),
}
