"""Real detections from several calibrated cameras.

The people are the examples of Pose2Sim (BSD-3-Clause) and Caliscope (BSD-2-Clause), and the fly is
that of the Ensemble Kalman Smoother (MIT).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from estimators.video.person import JOINTS
from experiments.datasets.interface import Trial
from experiments.datasets.real import TUNING
from experiments.metrics.keypoints import detections
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.formats.keypoints import read_calibration, read_views
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording
from kinefit.rig import Link, VideoRig

FLY_LINKS = [Link(f"{side}{leg}A", f"{side}{leg}B") for side in "LR" for leg in "123"]


class Session(NamedTuple):
    """One subject. Image points are named CAMERA/KEYPOINT, and the height is in metres."""

    name: str
    recording: Recording
    cameras: list[CalibratedCamera]
    height: float


def people(shared: Path | None) -> Iterator[Session]:
    """Those that are at hand. Caliscope's height is not known, and is taken as a usual one."""
    folders = [f"cam{i}" for i in range(1, 5)]
    yield from _session(shared, "pose2sim/Calib_qca.toml", folders, 1.72, rate=60.0)
    yield from _session(shared, "caliscope/config.toml", ["xy_HOLISTIC.csv"], 1.75)


def flies(shared: Path | None) -> Iterator[Session]:
    """The fly, if it is at hand."""
    files = [f"cam_{view}.csv" for view in "ABC"]
    yield from _session(shared, "fly/calibration.toml", files, 0.0, rate=300.0, units="mm")


def _session(
    shared: Path | None,
    calibration: str,
    files: Sequence[str],
    height: float,
    rate: float | None = None,
    units: str = "m",
) -> Iterator[Session]:
    for path in sorted(shared.glob(f"**/{calibration}"))[:1] if shared else ():
        cameras = read_calibration(path, units=units)
        recording = read_views([path.parent / file for file in files], cameras, rate=rate)
        yield Session(path.parent.name, recording, cameras, height)


def views(session: Session, count: int) -> Iterator[Trial]:
    """Each choice of one camera or two, against what the others triangulate."""
    for used in combinations(session.cameras, count):
        others = [camera for camera in session.cameras if camera not in used]
        name = f"{session.name} {'+'.join(camera.name for camera in used)}"
        if session.height:
            points = detections(session.recording, others).triangulated()
            trial = filmed(name, session.recording, used, session.height, points)
        else:  # the fly, which leaves one camera to judge by its rays
            truth = Estimate("rays", session.recording.times, diagnostics={"judge": others[0]})
            trial = Trial(name, session.recording, truth, inputs={"rig": VideoRig(used, FLY_LINKS)})
        yield replace(trial, subject=session.name, split=TUNING)


def filmed(
    name: str, seen: Recording, cameras: Sequence[CalibratedCamera], height: float, points: Array
) -> Trial:
    """A person, with (frames, joints, 3) true points. A lone camera is not told where it stands."""
    inputs: dict[str, object] = {"rig": VideoRig(cameras)}
    if len(cameras) == 1:
        points = cameras[0].to_camera(points)
        alone = replace(cameras[0], rotation=(0.0, 0.0, 0.0), translation=(0.0, 0.0, 0.0))
        depths = dict(zip(JOINTS, points[:, :, 2].T, strict=True))
        inputs = {"rig": VideoRig([alone], height=height), "depths": depths}
    joints = dict(zip(JOINTS, points.swapaxes(0, 1), strict=True))
    return Trial(name, seen, Estimate("reference", seen.times, joints=joints), inputs=inputs)
