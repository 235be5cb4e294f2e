"""A folder with a file for each inertial sensor, joined on their clock into one recording."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.common.files import check_count, naming
from kinefit.formats.common.preprocessing import Options, clean
from kinefit.formats.common.takes import choose_take, one_take
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.tabular.inertial import UNNAMED
from kinefit.recording import Recording

_EXTENSIONS = (".txt", ".csv", ".tsv")
_MOST_FILES = 1000
_GROUPS = ("orientations", "gyroscopes", "accelerometers")
_LATE = 1.0  # seconds between two sensors' starts, past which their clocks are in doubt
_NO_TABLE = "no columns hold x, y and z"

ReadFile = Callable[[str, str | None], Tracks | Recording]


def read_sensor_folder(
    folder: str, options: Options, take: str | None, read_file: ReadFile
) -> Recording:
    """The trial in a folder. Files that hold anything but one sensor are listed as `ignored`."""
    files, ignored = _sensor_files(folder, read_file)
    warnings: list[str] = []
    files = _one_trial(files, take, warnings)
    _align_wraps(list(files.values()))
    sensors = {}
    for name, (path, tracks) in zip(_names(files), files.items(), strict=True):
        with naming(path.name):
            sensors[name] = clean(one_take(tracks, None), options, None)
    noted: dict[str, list[str]] = {}
    for name, sensor in sensors.items():
        ignored |= sensor.ignored
        for warning in sensor.warnings:
            noted.setdefault(warning, []).append(name)
    warnings += [f"{listed(names)}: {warning}" for warning, names in noted.items()]
    times = _common_clock(sensors, warnings)
    check_count(10 * len(times) * len(sensors))
    joined = Recording(times, source=folder, ignored=ignored, warnings=warnings)
    return joined.replace(
        **{
            group: {
                name: _resampled(values, sensor, times)
                for name, sensor in sensors.items()
                for values in getattr(sensor, group).values()
            }
            for group in _GROUPS
        }
    )


def _sensor_files(folder: str, read_file: ReadFile) -> tuple[dict[Path, Tracks], dict[str, str]]:
    paths = sorted(path for path in Path(folder).iterdir() if not path.name.startswith((".", "~$")))
    paths = [path for path in paths if path.suffix.lower() in _EXTENSIONS and not path.is_dir()]
    if len(paths) > _MOST_FILES:
        raise InputError(f"this is a folder of over {_MOST_FILES:,} tables; name a file in it")
    files, ignored = {}, {}
    for path in paths:
        try:
            with naming(path):
                tracks = read_file(str(path), None)
        except InputError as error:
            if _NO_TABLE not in str(error):  # a sensor's damaged file must not go unnoticed
                raise InputError(str(error).replace(str(path), path.name, 1)) from None
            tracks = None
        if isinstance(tracks, Tracks) and _sensor(tracks) is not None:
            files[path] = tracks
        else:
            ignored[path.name] = "not the file of one inertial sensor"
    if not files:
        raise InputError(
            "this is a folder, but not one with a text file for each inertial sensor; "
            "name a file in it"
        )
    return files, ignored


def _sensor(tracks: Tracks) -> str | None:
    """The name of the one inertial sensor that these tracks hold, with no markers."""
    names = {name for name, _ in tracks.orientations + tracks.unordered + tracks.forces}
    return names.pop() if len(names) == 1 and len(tracks.labels) == len(tracks.computed) else None


def _device(path: Path, tracks: Tracks) -> str | None:
    """The sensor's serial number or tag, if its file is still named after it."""
    name = _sensor(tracks) or UNNAMED
    named = re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", path.stem)
    return name if named and name not in (UNNAMED, path.stem) else None


def _one_trial(
    files: dict[Path, Tracks], take: str | None, warnings: list[str]
) -> dict[Path, Tracks]:
    """Where a sensor has several files, the rest of their names says which trial each is of."""
    devices = {path: device for path, tracks in files.items() if (device := _device(path, tracks))}
    if len(set(devices.values())) == len(devices):
        if take is not None:
            warnings.append(f"--take {take} chooses nothing: the folder holds one trial")
        return files
    trials: dict[str, dict[Path, Tracks]] = {}
    for path, device in devices.items():
        trials.setdefault(path.stem.replace(device, "").strip("_- "), {})[path] = files[path]
    if len(trials) == len(devices) > len(set(devices.values())) > 1:
        raise InputError("a sensor has several files; put each trial in a folder of its own")
    return list(trials.values())[choose_take(list(trials), take, "trials")]


def _names(files: Mapping[Path, Tracks]) -> list[str]:
    """Each sensor's serial number or tag, or else the words of its file's name that differ."""
    devices = [device for path, tracks in files.items() if (device := _device(path, tracks))]
    if len(set(devices)) == len(files):
        return devices
    words = [re.split(r"(?<=[_ -])", path.stem) for path in files]
    if len({path.stem for path in files}) < len(files):
        raise InputError("two files differ in their extension alone; keep one for each sensor")
    most = min(map(len, words)) - 1
    shared = next((i for i in range(most) if len({own[i] for own in words}) > 1), most)
    # A side is kept, as in r_thigh and r_shank.
    while shared and words[0][shared - 1][:-1].lower() in ("l", "r", "left", "right"):
        shared -= 1
    return ["".join(own[shared:]) for own in words]


def _align_wraps(files: list[Tracks]) -> None:
    """A sensor that starts just after a counter wraps is a whole period behind the others."""
    for clock in ("times", "numbers"):
        counted = [own for own in files if clock in own.periods and len(own.positions)]
        latest = max((getattr(own, clock)[0] for own in counted), default=0)
        for own in counted:
            counts, period = getattr(own, clock), own.periods[clock]
            setattr(own, clock, counts + period * (latest - counts[0] > period / 2))


def _common_clock(sensors: Mapping[str, Recording], warnings: list[str]) -> Array:
    """The times of the fastest sensor, and those of the others where it has none."""
    first, last = (pick(sensors, key=lambda x: sensors[x].times[0]) for pick in (min, max))
    lag = sensors[last].times[0] - sensors[first].times[0]
    apart = f"by their clocks, {last} starts {lag:.6g} s after {first}"
    if sensors[last].times[0] > sensors[first].times[-1]:
        raise InputError(
            f"{apart}, which has ended by then. The sensors were not synchronised, or the files "
            "are of different trials"
        )
    if lag > _LATE:
        warnings.append(f"{apart}; if they were not synchronised, the angles are wrong")
    fastest, *others = sorted(sensors.values(), key=lambda sensor: -np.nan_to_num(sensor.rate))
    times = fastest.times
    for sensor in others:
        away = np.abs(sensor.times - times[_nearest(times, sensor.times)])
        times = np.union1d(times, sensor.times[away * fastest.rate > 0.75])
    return times


def _nearest(times: Array, wanted: Array) -> Array:
    return np.interp(wanted, times, np.arange(len(times))).round().astype(int)


def _resampled(values: Array, sensor: Recording, times: Array) -> Array:
    """A channel at other times: interpolated between neighbouring samples, but not over a gap."""
    own = sensor.times
    nearest = _nearest(own, times)
    away = np.abs(times - own[nearest]) * np.nan_to_num(sensor.rate, nan=1.0)  # in steps
    between = np.column_stack([np.interp(times, own, part) for part in values.T])
    result = np.where((away < 0.01)[:, None], values[nearest], between)
    result[away > 0.6] = np.nan
    return result
