"""The one place that decides which source makes a model a subject's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from estimators.pins import Pins, read_pins
from estimators.sources.subject import Subject
from estimators.sources.upright import upright
from kinefit.errors import InputError
from kinefit.formats.marker_map import MarkerMap, with_marker_map
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.recording import Recording

_STATIC_FRAMES = 30  # that stand for a static trial; enough for the methods that need a few


def choose_source(
    model: Model,
    trials: Sequence[Recording],
    *,
    static: Recording | None = None,
    markers: MarkerMap | None = None,
    lengths: Mapping[str, float] | None = None,
    knee: str | None = None,
    up: str | None = None,
    heading: float | str | None = None,
    calibrate: bool = True,
) -> Subject:
    """The model to calibrate and track, and its recordings. One that is ready passes unchanged.

    Each source is imported only if it is chosen, since they are slow to import.
    """
    standing = [] if static is None else [static]
    if not (lengths or knee) and _is_worn(model, trials):
        from estimators.sources.worn.wearing import wear

        return wear(model, trials, static=static, markers=markers, up=up, heading=heading)
    if heading is not None:
        raise InputError("--heading goes with inertial sensors alone, on --model human or an .osim")
    if model.template:
        from estimators.sources.template import personalise

        subject = personalise(
            model, trials, static=static, markers=markers, lengths=lengths, knee=knee or "hinge"
        )
        return upright(replace(subject, recordings=trials), trials, up)
    if lengths or knee:
        raise InputError("--lengths and --knee go with --model human")
    if markers:
        model = with_marker_map(model, markers, [*trials, *standing])
    if model.opensim is None or model.adapted:
        subject = Subject(model, recordings=[*trials, *standing])
        return subject if up is None else upright(subject, trials, up)
    # A static trial's frames all say the same, and would outvote the motion's on the noise.
    few = max(1, min(_STATIC_FRAMES, sum(trial.frames for trial in trials) // 6))
    recordings = [
        *trials,
        *(own.select(slice(None, None, 1 + own.frames // few)) for own in standing),
    ]
    if out := {label for label, target in (markers or {}).items() if target is None}:
        recordings = [r.select(labels=[x for x in r.labels if x not in out]) for r in recordings]
    subject = Subject(model)
    if not model.calibrated:
        from estimators.sources.imported import adapt_imported

        subject = adapt_imported(model, recordings, calibrate)
    return upright(replace(subject, recordings=recordings), trials, up)


def learned_source(trials: Sequence[Recording], pins: Pins | None) -> Subject:
    """A skeleton from the markers alone, for a fit that goes on to add other sensors to it."""
    from estimators.sources.learned.sampling import all_markers
    from estimators.sources.learned.subject import learn_subject

    return learn_subject(trials, {} if pins is None else read_pins(pins, all_markers(trials)[0]))


def without_model(
    trials: Sequence[Recording], static: Recording | None
) -> tuple[Model | None, list[Recording]]:
    """With no model given: a free body for each raw inertial sensor, or None, which leaves the
    method to learn a skeleton. Then the recordings for it."""
    if trials[0].gyroscopes and not trials[0].labels:
        from estimators.inertial import free_sensors

        return free_sensors(trials[0]), list(trials)
    return None, [*trials, *([] if static is None else [_shared_markers(static, trials)])]


def _is_worn(model: Model, trials: Sequence[Recording]) -> bool:
    """Whether these are inertial sensors with no markers, for a body that has no such sensors."""
    is_body = model.template or model.opensim is not None
    bare = all(sensor.kind == "position" for sensor in model.sensors)
    return (
        is_body and bare and all(not r.labels and (r.orientations or r.gyroscopes) for r in trials)
    )


def _shared_markers(static: Recording, trials: Sequence[Recording]) -> Recording:
    """With no model, nothing says which segment bears a marker that never moves."""
    kept = {x for trial in trials for x in match_labels(static.labels, trial.labels)}
    if len(kept) < 3:
        raise InputError(
            f"{static.source} shares {len(kept)} labels with the trials; "
            "a static trial needs the same markers under the same labels"
        )
    static = static.select(labels=[label for label in static.labels if label in kept])
    if static.frames >= _STATIC_FRAMES:
        return static
    held = np.resize(static.positions, (_STATIC_FRAMES, len(kept), 3))
    return Recording(np.arange(_STATIC_FRAMES) / 100, held, static.labels, source=static.source)
