"""Several cameras' keypoints as one recording."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import FilePath
from kinefit.formats.keypoints.reader import read_keypoints
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

_SAME_RATE = 0.02  # as a share


def read_views(
    paths: Sequence[FilePath], cameras: Sequence[CalibratedCamera], **options: Any
) -> Recording:
    """Read what some cameras saw, on one clock.

    Args:
        paths: a file for each camera, in their order; or Caliscope's one table for all.
        options: those of `read_keypoints`.
        cameras: as from `read_calibration`.

    Returns:
        Image points named CAMERA/KEYPOINT, at the times of the camera with the most frames.
    """
    for i, path in enumerate(paths):
        if any(os.path.realpath(path) == os.path.realpath(other) for other in paths[:i]):
            raise InputError(f"{path} is given twice; give one file for each camera")
    names = [camera.name for camera in cameras]
    sizes = [camera.size for camera in cameras] + [None] * len(paths)
    views = [
        read_keypoints(path, **{"image": size, **options})
        for path, size in zip(paths, sizes, strict=False)
    ]
    if len(views) == 1 and (held := cameras_in(views[0])):
        if missing := [name for name in names if name not in held]:
            raise InputError(
                f"{paths[0]} holds the views {', '.join(held)}, and none named {missing[0]!r}; "
                "choose among them with --views"
            )
        return views[0]
    if len(views) != len(names):
        raise InputError(
            f"there are {len(views)} file(s) of keypoints for {len(names)} camera(s), "
            f"{', '.join(names)}; give one for each in that order, or choose cameras with --views"
        )
    return _joined(views, names)


def cameras_in(recording: Recording) -> list[str]:
    """The cameras whose names lead a table's labels, as in cam_0/LHip; none if they do not."""
    leading = [label.partition("/")[0] for label in recording.image_points]
    named = all("/" in label and label.startswith("cam_") for label in recording.image_points)
    return list(dict.fromkeys(leading)) if named else []


def _joined(views: Sequence[Recording], names: Sequence[str]) -> Recording:
    longest = max(views, key=lambda view: view.frames)
    times, points, confidences = longest.times, {}, {}
    warnings = []
    for note in dict.fromkeys(note for view in views for note in view.warnings):
        whose = [name for name, view in zip(names, views, strict=True) if note in view.warnings]
        warnings.append(note if len(whose) == len(names) else f"in {', '.join(whose)}, {note}")
    if len({view.frames for view in views}) > 1:
        counts = ", ".join(f"{name} {view.frames}" for name, view in zip(names, views, strict=True))
        warnings.append(f"the cameras' frame counts differ ({counts}); they are matched by time")
    for name, view in zip(names, views, strict=True):
        if abs(view.rate / longest.rate - 1) > _SAME_RATE:
            warnings.append(f"{name} runs at {view.rate:.4g} Hz, and is read at {longest.rate:.4g}")
        if view.times[0] > times[-1] or view.times[-1] < times[0]:
            raise InputError(
                f"{view.source} runs from {view.times[0]:g} to {view.times[-1]:g} s, and "
                f"{longest.source} from {times[0]:g} to {times[-1]:g} s; put them on one clock"
            )
        own = cameras_in(view)
        if len(own) > 1:
            raise InputError(f"{view.source} holds {', '.join(own)}; give it as the only file")
        for label, pixels in view.image_points.items():
            key = f"{name}/{label.partition('/')[2] if own else label}"
            points[key] = resample(times, view.times, pixels)
            if label in view.confidences:
                confidences[key] = resample(times, view.times, view.confidences[label])
    paths = [Path(str(view.source)) for view in views]
    source = str(paths[0].parent / " + ".join(path.name for path in paths))
    ignored = {label: why for view in views for label, why in view.ignored.items()}
    return Recording(
        times,
        image_points=points,
        confidences=confidences,
        source=source,
        ignored=ignored,
        warnings=warnings,
    )


def resample(times: Array, known: Array, values: Array) -> Array:
    """`values` at other times: linear between neighbouring frames, and NaN across gaps."""
    if len(known) < 2:
        return values[np.zeros(len(times), dtype=int)] * np.nan if len(times) > 1 else values
    period = np.median(np.diff(known))
    before = np.clip(np.searchsorted(known, times) - 1, 0, len(known) - 2)
    shape = (-1, *[1] * (values.ndim - 1))
    late, early = (times - known[before]).reshape(shape), (known[before + 1] - times).reshape(shape)
    between = (early * values[before] + late * values[before + 1]) / (early + late)
    between = np.where((late > 0) & (early > 0) & (late + early < 2.5 * period), between, np.nan)
    between = np.where(np.abs(late) < 0.1 * period, values[before], between)
    return np.where(np.abs(early) < 0.1 * period, values[before + 1], between)
