"""Reading the trials, and choosing the markers and frames that are fitted."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import kinefit
from estimators.fitting.options import Options, Source, items
from kinefit.errors import InputError, unknown
from kinefit.labels import match_labels
from kinefit.recording import Recording

_ROUNDING = 1e-6  # seconds; a frame this near a bound counts as on it


def read(source: Source, options: Options) -> Recording:
    """The recording in a file, read as the options say."""
    if isinstance(source, Recording):
        return source
    keys = ("units", "rate", "subject", "keep_all", "take", "quaternions")
    return kinefit.read(source, **{key: getattr(options, key) for key in keys})


def read_trials(
    sources: Sequence[Source], options: Options
) -> tuple[list[Recording], Recording | None]:
    """What the options leave of the trials, and the static one, which keeps all of its frames."""
    if not options.start < options.stop:
        raise InputError(f"--start {options.start:g} is not before --stop {options.stop:g}")
    refuse_repeats(sources)
    static = [] if options.static is None else [read(options.static, options)]
    kept = _without([*(read(s, options) for s in sources), *static], items(options.exclude))
    trials = [_between(trial, options.start, options.stop) for trial in kept[: len(sources)]]
    return trials, kept[-1] if static else None


def refuse_repeats(sources: Sequence[Source]) -> None:
    """The same data twice would count as more evidence."""
    for i, source in enumerate(sources):
        if any(same_source(source, earlier) for earlier in sources[:i]):
            raise InputError(
                f"{source} is given twice, which would narrow the error bars; drop one"
            )


def same_source(first: object, second: object) -> bool:
    """Whether these are one recording, or paths of one file."""
    if isinstance(first, str | Path) and isinstance(second, str | Path):
        return Path(first).exists() and Path(second).exists() and Path(first).samefile(second)
    return first is second


def _between(recording: Recording, start: float, stop: float) -> Recording:
    times = recording.times
    first, last = np.searchsorted(times, [start - _ROUNDING, stop + _ROUNDING])
    if first == last:
        raise InputError(
            f"{recording.source}: --start and --stop leave no frame; "
            f"its clock runs from {times[0]:g} to {times[-1]:g} s"
        )
    return recording if last - first == len(times) else recording.select(slice(first, last))


def _without(recordings: Sequence[Recording], wanted: Sequence[str]) -> list[Recording]:
    """The recordings less the excluded markers, each of which some trial must have."""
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
