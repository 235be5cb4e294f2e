"""Reading the files of `--with`, and joining them to their trial."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.fitting.cameras import chosen_cameras
from estimators.fitting.footage import read_footage
from estimators.fitting.options import Options, Source
from estimators.fitting.selection import read, refuse_repeats
from estimators.fusion.attaching import with_attitudes
from estimators.fusion.clock import joined
from kinefit.errors import InputError
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.model import Model
from kinefit.recording import Recording


def with_more_sensors(
    trials: Sequence[Recording], model: Model | None, options: Options
) -> tuple[list[Recording], list[CalibratedCamera]]:
    """The trials with all of their sensors, and the cameras that saw their keypoints.

    Raw inertial sensors become orientations, unless the model lists them itself.
    """
    sources = options.more_sensors
    if sources and len(trials) > 1:
        raise InputError("--with adds sensors to one trial; fit each trial by itself")
    refuse_repeats([trials[0].source or trials[0], *sources])
    # The options on reading are the trial's own; the other devices' files state theirs.
    plain = Options(quaternions=options.quaternions)
    cameras, others, footage = chosen_cameras(replace(options, units=None)), [], []
    for source in sources:
        if (other := _sensors(source, plain, bool(cameras))) is None:
            footage.append(source)
        else:
            others.append(other)
    if footage:
        others.append(read_footage(footage, Options(layout=options.layout), cameras))
    elif cameras and not any(own.image_points for own in (*trials, *others)):
        raise InputError("--cameras needs each camera's keypoints; give them by --with")
    if model is None or all(sensor.kind != "gyroscope" for sensor in model.sensors):
        trials, others = list(map(with_attitudes, trials)), list(map(with_attitudes, others))
    return [joined(trial, others) for trial in trials], cameras


def _sensors(source: Source, options: Options, filmed: bool) -> Recording | None:
    """The recording in a file, or None if it is a camera's."""
    if filmed and not isinstance(source, Recording):
        try:
            found = read(source, options)
        except InputError:  # the keypoints' reader will say what is wrong with it
            return None
        return found if found.orientations or found.gyroscopes else None
    found = read(source, options)
    if found.image_points and not filmed:
        raise InputError(f"{found.source or 'a recording'} holds keypoints, which need --cameras")
    return found
