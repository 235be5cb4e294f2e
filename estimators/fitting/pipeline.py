"""A whole fit: read, choose a model, calibrate and track, and check."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, overload

import kinefit
from estimators.fitting.options import Options, Source, as_list
from estimators.fitting.selection import read_trials
from estimators.methods.method import Method, plain_name
from estimators.quality.evidence import Quality
from estimators.quality.verdict import judged
from estimators.sources.choice import choose_source, learned_source, without_model
from estimators.sources.same_subject import check_same_subject
from estimators.sources.subject import Subject, with_findings
from kinefit.compiled import compiling_beside
from kinefit.errors import InputError, listed
from kinefit.estimate import Estimate
from kinefit.formats.marker_map import MarkerMap, checked_map, read_marker_map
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
    method, model = _method(options), _model(options)
    trials, static = read_trials(sources, options)
    doubts = check_same_subject(trials, static)
    with compiling_beside("estimators.gauss_newton.precompile"):
        if _is_fusion(model, trials, options):
            estimates, trials = _fuse(model, trials, static, options)
        elif model is None:
            estimates = _learn_and_track(method, trials, static, options)
        else:
            markers = _marker_map(options, model, trials, static)
            estimates = _track(method, _subject(model, trials, static, markers, options), options)
    return [
        judged(with_findings(_with_unused(estimate, trial), doubts), trial)
        for estimate, trial in zip(estimates, trials, strict=False)  # a static trial has no result
    ]


def _fit_footage(sources: Sequence[Source], options: Options) -> Quality:
    from estimators.fitting.footage import describe_rig, filmed  # slow to import

    unused = "model static no_calibrate segments mount markers lengths knee with_ exclude take"
    options.refuse(f"{unused} start stop quaternions keep_all", "does not go with --rig")
    method, rig, recording = filmed(sources, options)
    (estimate,) = method.estimate([recording], rig=rig)
    diagnostics = {**estimate.diagnostics, "rig": {"method": method.name, **describe_rig(rig)}}
    return judged(estimate.replace(diagnostics=diagnostics), recording)


def _learn_and_track(
    method: Method, trials: Sequence[Recording], static: Recording | None, options: Options
) -> list[Estimate]:
    model, recordings = without_model(trials, static)
    if model is not None and options.method is None:
        return Method.named("gauss_newton").estimate(recordings, model=model)
    if "." not in method.name:
        _require_markers(recordings)
    return method.estimate(recordings, segments=options.segments, mount=options.mount)


def _subject(
    model: Model,
    trials: Sequence[Recording],
    static: Recording | None,
    markers: MarkerMap,
    options: Options,
) -> Subject:
    return choose_source(
        model,
        trials,
        static=static,
        markers=markers,
        lengths=options.segment_lengths,
        knee=options.knee,
        calibrate=not options.no_calibrate,
    )


def _track(method: Method, subject: Subject, options: Options) -> list[Estimate]:
    held = subject.model.calibrated or options.no_calibrate
    estimates = method.estimate(
        subject.recordings,
        model=subject.model,
        mount=options.mount,
        calibrate=False if held else None,
    )
    map_file = None if isinstance(options.markers, Mapping) else options.markers
    return [subject.annotate(estimate, map_file=map_file) for estimate in estimates]


def _is_fusion(model: Model | None, trials: Sequence[Recording], options: Options) -> bool:
    """A body's model also takes up the inertial sensors that a table holds beside its markers."""
    if options.more_sensors or options.cameras:
        return True
    options.refuse("views layout focal image", "goes with --with and --cameras, or with --rig")
    is_body = model is not None and (model.template or model.opensim or model.name == "human")
    return bool(is_body) and any(t.labels and (t.orientations or t.gyroscopes) for t in trials)


def _fuse(
    model: Model | None, trials: Sequence[Recording], static: Recording | None, options: Options
) -> tuple[list[Estimate], list[Recording]]:
    """Fit the markers, find where the other sensors sit on that fit, and fit them all together."""
    from estimators.fitting.more_sensors import with_more_sensors  # slow to import
    from estimators.fusion.attaching import attach, without_fused

    trials, cameras = with_more_sensors(trials, model, options)
    method, markers = Method.named(plain_name(options.method or "gauss_newton")), {}
    if not method.takes("model"):
        raise InputError(f"--method {method.name} takes markers alone; leave it out, or --with")
    if model is None:
        options.refuse("static", "with --with needs a --model")
        _require_markers(trials)
        subject = learned_source(trials, options.segments)
    else:
        markers = _marker_map(options, model, trials, static)
        worn = {x for trial in trials for x in trial.orientations if x not in trial.labels}
        own = {x: target for x, target in markers.items() if x not in worn or not trials[0].labels}
        subject = _subject(without_fused(model), trials, static, own, options)
    estimates = _track(method, subject, options)
    if trials[0].labels:
        fused = attach(subject, estimates[: len(trials)], markers, cameras)
        estimates = (
            _track(method, fused, options)
            if fused.sensors
            else [
                estimate.replace(warnings=(*estimate.warnings, *fused.warnings))
                for estimate in estimates
            ]
        )
        trials = list(fused.recordings[: len(trials)])
    elif cameras:
        raise InputError("keypoints are fused with markers; for cameras alone use kinefit lift")
    return estimates, trials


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


def _model(options: Options) -> Model | None:
    model = options.model
    return model if model is None or isinstance(model, Model) else kinefit.load_model(model)


def _marker_map(
    options: Options, model: Model, trials: Sequence[Recording], static: Recording | None
) -> MarkerMap:
    recordings = [*trials, *filter(None, [static])]
    if options.markers is None or isinstance(options.markers, Mapping):
        return checked_map(options.markers or {}, model, recordings)
    return read_marker_map(options.markers, model, recordings)


def _method(options: Options) -> Method:
    has_model = options.model is not None
    name = plain_name(options.method or ("gauss_newton" if has_model else "automatic"))
    method = Method.named(name)
    if "rig" in method.requires:
        raise InputError(f"--method {name} works from a camera's keypoints; use kinefit lift")
    if "model" in method.requires and not (has_model or options.more_sensors):
        raise InputError(f"--method {name} tracks a model; name one with --model")
    if has_model and not method.takes("model"):
        raise InputError(f"--method {name} finds its own segments; leave out it or --model")
    if options.no_calibrate and not (has_model and method.takes("calibrate")):
        raise InputError("--no-calibrate needs --model, and a method that could calibrate it")
    if options.segments is not None and not method.takes("segments"):
        raise InputError("--segments goes with --method automatic or horn, and no --model")
    if options.mount is not None and not method.takes("mount"):
        raise InputError("--mount goes with --method automatic or gauss_newton")
    if options.markers is not None and not has_model:
        raise InputError("--markers maps labels to a model: name one with --model, such as human")
    if (options.lengths or options.knee) and not has_model:
        raise InputError("--lengths and --knee go with --model human")
    return method


def _require_markers(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        if len(recording.labels) < 3 and (recording.orientations or recording.angles):
            raise InputError(
                f"{recording.source}: too few markers ({len(recording.labels)}) to learn a "
                "skeleton from; to track its orientations or angles, give --model"
            )
