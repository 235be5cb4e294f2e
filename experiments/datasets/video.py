"""Real detections from several calibrated cameras."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kinefit.formats.keypoints import read_calibration, read_views
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

# Folder -> calibration, keypoints, frames a second and the person's height in metres.
_SESSIONS = {
    "pose2sim": ("Calib_qca.toml", ("cam1", "cam2", "cam3", "cam4"), 60.0, 1.72),
    "caliscope": ("config.toml", ("xy_HOLISTIC.csv",), None, 1.75),  # the height is a guess
}


class Session(NamedTuple):
    """One person. Image points are named CAMERA/KEYPOINT."""

    name: str
    recording: Recording
    cameras: list[CalibratedCamera]
    height: float


def sessions(shared: Path | None) -> Iterator[Session]:
    """Those that are at hand: the examples of Pose2Sim and of Caliscope."""
    for name, (calibration, files, rate, height) in _SESSIONS.items():
        for path in sorted(shared.glob(f"**/video/{name}/{calibration}"))[:1] if shared else ():
            cameras = read_calibration(path)
            paths = [path.parent / file for file in files]
            yield Session(name, read_views(paths, cameras, rate=rate), cameras, height)
