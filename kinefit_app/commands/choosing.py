"""The options that choose which markers and frames of the recordings are fitted."""

import argparse
import math
from collections.abc import Sequence

import numpy as np

from kinefit.errors import InputError, unknown
from kinefit.labels import match_labels
from kinefit.recording import Recording
from kinefit_app.commands.fragments import lasting

_ROUNDING = 1e-6  # seconds; a frame this near a bound counts as on it


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add `--exclude`, `--start` and `--stop`."""
    about = "markers to leave out, with commas between"
    parser.add_argument("--exclude", action="append", default=[], metavar="LABELS", help=about)
    for flag, side, default in (("--start", "before", -math.inf), ("--stop", "after", math.inf)):
        about = f"leave out the frames {side} this time, on each file's clock"
        parser.add_argument(flag, type=float, default=default, metavar="SECONDS", help=about)


def chosen(
    trials: Sequence[Recording], static: Sequence[Recording], arguments: argparse.Namespace
) -> tuple[list[Recording], list[Recording]]:
    """What the options leave of the recordings. A static trial keeps all of its frames."""
    if not arguments.start < arguments.stop:
        raise InputError(f"--start {arguments.start:g} is not before --stop {arguments.stop:g}")
    kept, count = _without([*trials, *static], arguments.exclude), len(trials)
    cut = [_between(recording, arguments.start, arguments.stop) for recording in kept[:count]]
    return cut if arguments.keep_all else [lasting(recording) for recording in cut], kept[count:]


def _between(recording: Recording, start: float, stop: float) -> Recording:
    times = recording.times
    first, last = np.searchsorted(times, [start - _ROUNDING, stop + _ROUNDING])
    if first == last:
        raise InputError(
            f"{recording.source}: --start and --stop leave no frame; "
            f"its clock runs from {times[0]:g} to {times[-1]:g} s"
        )
    return recording if last - first == len(times) else recording.select(slice(first, last))


def _without(recordings: Sequence[Recording], options: Sequence[str]) -> list[Recording]:
    """The recordings less the excluded markers, each of which some trial must have."""
    wanted = [label.strip() for option in options for label in option.split(",") if label.strip()]
    matches = [match_labels(wanted, recording.labels) for recording in recordings]
    for label in wanted:
        if not any(label in found for found in matches):
            raise unknown("marker to --exclude", label, recordings[0].labels)
    kept = []
    for recording, found in zip(recordings, matches, strict=True):
        if excluded := dict.fromkeys(found.values(), "left out by --exclude"):
            labels = [label for label in recording.labels if label not in excluded]
            ignored = {**recording.ignored, **excluded}
            recording = recording.select(labels=labels).replace(ignored=ignored)
        kept.append(recording)
    return kept
