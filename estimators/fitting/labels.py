"""Labelling a capture by itself, and as the step of a fit that follows reading."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import kinefit
from estimators.fitting.options import Options, Source
from estimators.fitting.selection import read
from estimators.labelling.fragments import is_shuffled
from estimators.labelling.labeller import agreeing_with, label_markers, undo_swaps
from estimators.labelling.result import Labelling
from kinefit.errors import InputError
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.virtual_markers import is_unlabelled, nameless
from kinefit.model import Model
from kinefit.recording import Recording

_MODEL_FILES = (".yaml", ".yml", ".osim")


def label(
    recording: Source,
    *,
    like: Source | Model | None = None,
    model: Model | FilePath | None = None,
) -> Recording:
    """Do all that `kinefit label` does, short of writing a file.

    Args:
        recording: a path or a `Recording` of fragments, of partly labelled tracks, or of points
            in a new order in every frame.
        like: what gives the names: a labelled trial of the subject, a static trial, or a fitted
            model. With none, the markers that have no name are numbered.
        model: "human" names the markers that lie on its landmarks.

    Returns:
        A recording with one track for each marker, and the measured samples unchanged. Ghosts,
        props and samples in doubt are left out; its `warnings` list the stretches to check.
    """
    found = label_capture(read(recording, Options()), like, model, Options())
    times, warnings = found.recording.times, found.recording.warnings
    doubts = (f"{times[d.first]:.2f}-{times[d.last]:.2f} s: {d.reason}" for d in found.doubts)
    return found.recording.replace(warnings=(*warnings, *doubts))


def label_capture(
    recording: Recording,
    like: Source | Model | None,
    model: Model | FilePath | None,
    options: Options,
) -> Labelling:
    """`label`, for those who write its results. `options` say how to read `like`."""
    if like is not None and model is not None:
        raise InputError("--like and --model both give the names; leave one out")
    template = model if model is None or isinstance(model, Model) else kinefit.load_model(model)
    if template is not None and not template.template:
        like, template = template, None
    likes = [] if like is None else [_example(like, options)]
    with naming(recording.source or "the recording"):
        if not recording.labels:
            raise InputError("it has no markers to label")
        found = label_markers(recording, likes, _anatomy, strict=True)
    if likes and _names(recording):
        found = agreeing_with(likes[0], found)
    return found if template is None else _on_landmarks(found, recording, template)


def label_trials(
    trials: Sequence[Recording],
    static: Recording | None,
    model: Model | None,
    keep_all: bool = False,
) -> tuple[list[Labelling], Recording | None]:
    """The trials of one subject labelled alike, and the static trial too.

    A fitted model gives the names, and then the recordings that have some, the static one first.
    Nothing moves in that one, so nothing shows whether a track with no name rides on the body.
    With `keep_all`, every track counts as a marker.
    """
    if keep_all or not any(trial.labels for trial in trials):
        return list(map(undo_swaps, trials)), static
    likes = [_at_rest(model)] if model is not None and model.calibrated else []
    anatomy = _anatomy if model is None or model.template or model.opensim else None
    names = [] if static is None else _names(static)
    if static is not None and names:
        static = _only(static, names)
        likes.append(static)
    found: dict[int, Labelling] = {}
    for k in sorted(range(len(trials)), key=lambda k: len(trials) > 1 and not _names(trials[k])):
        with naming(trials[k].source or "the recording"):
            found[k] = label_markers(trials[k], likes, anatomy)
        if static is not None and names:
            found[k] = agreeing_with(static, found[k])
        likes += [found[k].recording] * bool(found[k].recording.labels)
    if static is not None and static.labels and not names:
        with naming(static.source or "the static trial"):
            static = label_markers(static, likes[:1], strict=True).recording
    return [found[k] for k in range(len(trials))], static


def _names(recording: Recording) -> list[str]:
    """The labels that name a marker."""
    without = nameless(recording.labels, np.isfinite(recording.positions[:, :, 0]))
    names = [x for x, none in zip(recording.labels, without, strict=True) if not none]
    return [] if is_shuffled(recording.positions) else names


def _only(recording: Recording, names: Sequence[str]) -> Recording:
    if len(names) == len(recording.labels):
        return recording
    strays = {x: "an unlabelled track" for x in recording.labels if x not in names}
    return recording.select(labels=names).replace(ignored={**recording.ignored, **strays})


def _example(like: Source | Model, options: Options) -> Recording:
    """The labelled markers of a recording or of a model."""
    if isinstance(like, str | Path) and Path(like).suffix.lower() in _MODEL_FILES:
        like = kinefit.load_model(like)
    if isinstance(like, Model) and like.template and not like.calibrated:
        raise InputError("--like needs the subject's own markers; give a template with --model")
    found = (
        _at_rest(like)
        if isinstance(like, Model)
        else read(like, Options(units=options.units, rate=options.rate))
    )
    if len(names := _names(found)) < 3:
        raise InputError(
            f"{found.source or '--like'} has {len(names)} labelled markers; 3 are needed"
        )
    return _only(found, names)


def _at_rest(model: Model) -> Recording:
    """One frame of a model's markers."""
    from kinefit.kinematics.animate import animate, rest_motion  # slow to import

    predicted = animate(model, np.zeros(1), rest_motion(model)).predicted
    assert predicted is not None
    return predicted.replace(source=f"model {model.name!r}")


def _anatomy(labels: Sequence[str]) -> Recording:
    """A generic person's landmarks, under those of the labels that name one."""
    from estimators.sources.template.aliases import suggestions  # slow to import

    places = _at_rest(kinefit.load_model("human")).channels("position")
    found = {x: own for x in labels if (own := suggestions(x, places, ()))}
    means = [np.mean([places[name][0] for name in own], axis=0) for own in found.values()]
    return Recording(np.zeros(1), np.reshape(means, (1, len(found), 3)), list(found))


def _on_landmarks(found: Labelling, given: Recording, template: Model) -> Labelling:
    """With the landmarks' names for those markers that had none of their own, and lie on one."""
    from estimators.sources.template import personalise  # slow to import

    labels, own = found.recording.labels, _names(given)
    numbered = len({x.rstrip("0123456789") for x in own}) == 1
    names = {
        row.label: row.landmark
        for row in personalise(template, [found.recording]).assignments
        if row.landmark and row.landmark not in labels
        if numbered or row.label not in own or is_unlabelled(row.label)
    }
    return found.renamed(names)
