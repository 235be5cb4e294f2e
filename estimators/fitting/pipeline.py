"""A whole fit: read, label, choose a model, calibrate and track, analyse, and check."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, overload

import kinefit
from estimators.fitting.analysis import analysed, check_analysis
from estimators.fitting.labels import label_trials
from estimators.fitting.options import Options, Source, as_list
from estimators.fitting.selection import read_trials
from estimators.fitting.tracking import chosen_method, track_trials
from estimators.quality.evidence import Quality
from estimators.quality.verdict import judged
from estimators.sources.same_subject import check_same_subject
from estimators.sources.subject import with_findings
from kinefit.errors import InputError, listed
from kinefit.estimate import Estimate
from kinefit.kinematics.anatomical import with_shoulder_angles
from kinefit.kinematics.vertical import direction, nearest_direction
from kinefit.model import Model
from kinefit.recording import NAMED_CHANNELS, Recording


@overload
def fit(trials: Source, **options: Any) -> Estimate: ...
@overload
def fit(trials: Sequence[Source], **options: Any) -> list[Estimate]: ...
def fit(trials: Source | Sequence[Source], **options: Any) -> Estimate | list[Estimate]:
    """Do all that `kinefit fit` and `kinefit lift` do, short of writing files.

    Args:
        trials: a path or a `Recording`, or a list of one subject's. With `rig`, a list holds the
            keypoints of each camera, and is one trial.
        **options: the commands' options, such as `model="human"` and `static="stand.c3d"`.
            `estimators.fitting.options.Options` lists them.

    Returns:
        An estimate with its verdict for one trial, and a list of them for a list.
    """
    chosen = Options.checked(options)
    estimates = [quality.estimate for quality in fit_trials(as_list(trials), chosen)]
    is_list = not isinstance(trials, str | PathLike | Recording) and chosen.rig is None
    return estimates if is_list else estimates[0]


def fit_trials(sources: Sequence[Source], options: Options) -> list[Quality]:
    """`fit`, for those who write its results: each estimate with its recording and its checks."""
    if not sources:
        raise InputError("there is no trial to fit")
    if options.rig is not None:
        return [_fit_footage(sources, options)]
    options.refuse("height roots", "goes with --rig, for keypoints alone")
    method, model = chosen_method(options), options.model
    model = model if model is None or isinstance(model, Model) else kinefit.load_model(model)
    up = None if options.up is None else nearest_direction(direction(options.up))
    check_analysis(options, model)

    trials, static = read_trials(sources, options)
    labellings, static = label_trials(trials, static, model, options.keep_all)
    trials = [labelling.recording for labelling in labellings]
    doubts = check_same_subject(trials, static)
    estimates, trials = track_trials(method, model, trials, static, options)

    fits = []
    for estimate, trial, labelling in zip(estimates, trials, labellings, strict=True):
        if up and trial.labels:  # inertial sensors alone have been turned so that z is up
            estimate = estimate.replace(diagnostics={**estimate.diagnostics, "up": up})
        estimate = labelling.annotate(with_findings(_with_unused(estimate, trial), doubts))
        estimate = analysed(with_shoulder_angles(estimate), trial, options)
        fits.append(judged(estimate, labelling.as_recorded(trial)))
    return fits


def _fit_footage(sources: Sequence[Source], options: Options) -> Quality:
    from estimators.fitting.footage import describe_rig, filmed  # slow to import

    unused = "model static no_calibrate segments mount markers lengths knee with_ up heading"
    options.refuse(
        f"{unused} exclude start stop take quaternions keep_all", "does not go with --rig"
    )
    check_analysis(options, None)
    method, rig, recording = filmed(sources, options)
    (estimate,) = method.estimate([recording], rig=rig)
    diagnostics = {**estimate.diagnostics, "rig": {"method": method.name, **describe_rig(rig)}}
    estimate = with_shoulder_angles(estimate.replace(diagnostics=diagnostics))
    return judged(analysed(estimate, recording, options), recording)


def _with_unused(estimate: Estimate, recording: Recording) -> Estimate:
    """The estimate with a warning that names each channel, but markers, that it did not use."""
    predicted, notes = estimate.predicted, []
    for kind in NAMED_CHANNELS:
        used = {} if predicted is None else predicted.channels(kind)
        if unused := [label for label in recording.channels(kind) if label not in used]:
            notes.append(f"the {kind} of {listed(unused, len(unused))}")
    if not notes:
        return estimate
    return estimate.replace(warnings=(*estimate.warnings, f"Not used: {'; '.join(notes)}."))
