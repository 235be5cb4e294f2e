"""What a reader of keypoints found, and the recording that it makes."""

from dataclasses import dataclass, field

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.preprocessing import Options, adjust
from kinefit.formats.common.timebase import choose_times
from kinefit.formats.common.tracks import Tracks
from kinefit.recording import Recording
from kinefit.rig import CAMERA


@dataclass
class Detections:
    """Image points beside a file's clock and 3D tracks, which are in metres.

    Attributes:
        points: name -> (frames, 3): u and v in pixels, and a confidence or NaN.
        numbered: whether the file numbers its points, so that a layout gave them their names.
    """

    points: dict[str, Array]
    tracks: Tracks = field(default_factory=lambda: Tracks([], np.empty(0)))
    numbered: bool = False


def to_recording(
    found: Detections, rate: float | None, subject: str | None, source: str
) -> Recording:
    """Mark the gaps, settle the times, and keep one subject."""
    tracks, warnings = found.tracks, list(found.tracks.warnings)
    frames = max(map(len, [tracks.positions, *found.points.values()]))
    if not frames:
        raise InputError("there are no frames: it is empty, or cut off after its header")
    positions = tracks.positions = tracks.positions.reshape(frames, len(tracks.labels), 3)
    is_joint = np.array([label != CAMERA for label in tracks.labels], dtype=bool)
    positions[(positions == 0).all(axis=2) & is_joint] = np.nan
    for name, values in found.points.items():
        # Detectors write (0, 0) or (-1, -1) for a point that they did not find.
        values[(values[:, 0] == values[:, 1]) & np.isin(values[:, 0], (0, -1))] = np.nan
        if (values[:, 2] > 1.5).any():
            values[:, 2] /= np.max(values[:, 2], where=np.isfinite(values[:, 2]), initial=1.0)
            warnings.append(f"the confidences of {name} exceed 1, and are scaled by their largest")
    times, rows = choose_times(tracks, rate, [positions, *found.points.values()], warnings)
    recording = Recording(
        times,
        positions[rows],
        tracks.labels,
        image_points={name: values[rows, :2] for name, values in found.points.items()},
        orientations={name: values[rows] for name, values in tracks.orientations},
        ignored=tracks.ignored,
        warnings=warnings,
    )
    recording = adjust(recording, Options(subject=subject), source)
    confidences = {name: found.points[name][rows, 2] for name in recording.image_points}
    return recording.replace(
        confidences={n: np.clip(c, 0, 1) for n, c in confidences.items() if np.isfinite(c).any()}
    )
