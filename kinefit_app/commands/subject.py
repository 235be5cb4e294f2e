"""The options that say more about the subject: a static trial, a marker map, measurements."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.marker_map import MarkerMap, read_marker_map, with_marker_map
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.recording import Recording
from kinefit_app.commands import choosing, reading

Fit = Callable[[Model | None, Sequence[Recording]], list[Estimate]]

_LEAST_FRAMES = 30  # a static trial that is shorter is repeated, for methods that need a few


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add `--static`, `--markers`, `--lengths` and `--knee`."""
    group = parser.add_argument_group("the subject")
    group.add_argument(
        "--static", metavar="FILE", help="a standing trial that calibrates, and gets no results"
    )
    group.add_argument(
        "--markers",
        metavar="MAP.yaml",
        help="labels -> the model's landmarks or segments, as in 'M012: LKNE'",
    )
    group.add_argument(
        "--lengths",
        metavar="SEGMENT=M,...",
        help="for --model human, metres between joint centres, as in thigh=0.42,shank_l=0.41",
    )
    group.add_argument(
        "--knee", choices=("hinge", "ball"), help="for --model human; ball has three rotations"
    )


def files(arguments: argparse.Namespace) -> list[Path]:
    """The input files that the options name."""
    if arguments.markers is not None and arguments.model is None:
        raise InputError("--markers maps labels to a model: name one with --model, such as human")
    return [Path(file) for file in (arguments.static, arguments.markers) if file is not None]


def estimate(
    fit: Fit, model: Model | None, arguments: argparse.Namespace
) -> tuple[list[Estimate], list[Recording]]:
    """Read the trials and `fit` them. The static trial has no place in what is returned."""
    static = [] if arguments.static is None else [reading.read(arguments.static, arguments)]
    trials = [reading.read(file, arguments) for file in arguments.files]
    trials, static = choosing.chosen(trials, static, arguments)
    entries: MarkerMap = {}
    if model is None:
        static = [_shared_markers(recording, trials) for recording in static]
    elif arguments.markers is not None:
        entries = read_marker_map(arguments.markers, model, trials + static)
    if model is not None and not (arguments.lengths or arguments.knee or trials[0].labels):
        from estimators.inertial import is_worn, wear

        if is_worn(model, trials):
            wearer = wear(model, trials, static=next(iter(static), None), markers=entries)
            estimates = fit(wearer.model, wearer.recordings)
            return [wearer.annotate(own, map_file=arguments.markers) for own in estimates], trials
    if model is not None and model.template:
        from estimators.template import personalise

        options: dict[str, Any] = {
            "lengths": _lengths(arguments.lengths),
            "knee": arguments.knee or "hinge",
        }
        found = personalise(
            model, trials, static=next(iter(static), None), markers=entries, **options
        )
        estimates = fit(found.model, trials)
        return [found.annotate(own, map_file=arguments.markers) for own in estimates], trials
    if arguments.lengths or arguments.knee:
        raise InputError("--lengths and --knee go with --model human")
    if model is not None and entries:
        model = with_marker_map(model, entries, trials + static)
    if model is not None and model.opensim:  # which would take up the markers that it lacks
        out = {label for label, target in entries.items() if target is None}
        trials, static = (
            [own.select(labels=[x for x in own.labels if x not in out]) for own in group]
            for group in (trials, static)
        )
        # Its frames all say the same, and would outvote the motion's on what the noise is.
        few = max(1, min(_LEAST_FRAMES, sum(trial.frames for trial in trials) // 6))
        static = [own.select(slice(None, None, 1 + own.frames // few)) for own in static]
    return fit(model, trials + static)[: len(trials)], trials


def _lengths(option: str | None) -> dict[str, float]:
    lengths: dict[str, float] = {}
    for pair in filter(str.strip, (option or "").split(",")):
        name, _, number = (part.strip() for part in pair.partition("="))
        if name in lengths:
            raise InputError(f"--lengths gives {name} twice; keep one")
        try:
            lengths[name] = float(number)
        except ValueError:
            raise InputError(
                f"--lengths: {pair!r} is not SEGMENT=METRES, as in thigh=0.42"
            ) from None
    return lengths


def _shared_markers(static: Recording, trials: Sequence[Recording]) -> Recording:
    """With no model, nothing says which segment bears a marker that never moves."""
    kept = {x for trial in trials for x in match_labels(static.labels, trial.labels)}
    if len(kept) < 3:
        raise InputError(
            f"{static.source} shares {len(kept)} labels with the trials; "
            "a static trial needs the same markers under the same labels"
        )
    static = static.select(labels=[label for label in static.labels if label in kept])
    if static.frames >= _LEAST_FRAMES:
        return static
    held = np.resize(static.positions, (_LEAST_FRAMES, len(kept), 3))
    return Recording(np.arange(_LEAST_FRAMES) / 100, held, static.labels, source=static.source)
