"""Real detections from several calibrated cameras.

The people are the examples of Pose2Sim (BSD-3-Clause) and Caliscope (BSD-2-Clause), and the fly is
that of the Ensemble Kalman Smoother (MIT).
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from kinefit.formats.keypoints import read_calibration, read_views
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording
from kinefit.rig import Link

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
