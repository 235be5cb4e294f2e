"""A whole fit: read, choose a model, calibrate and track, and check."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, overload

import kinefit
from estimators.fitting.options import Options, Source
from estimators.fitting.selection import read_trials
from estimators.methods.method import Method, plain_name
from estimators.quality.evidence import Quality
from estimators.quality.verdict import judged
from estimators.sources.choice import choose_source, without_model
from kinefit.compiled import compiling_beside
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.marker_map import MarkerMap, checked_map, read_marker_map
from kinefit.model import Model
from kinefit.recording import Recording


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
    sources = [trials] if isinstance(trials, str | PathLike | Recording) else list(trials)
    estimates = [quality.estimate for quality in fit_trials(sources, chosen)]
    is_list = not isinstance(trials, str | PathLike | Recording) and chosen.rig is None
    return estimates if is_list else estimates[0]


def fit_trials(sources: Sequence[Source], options: Options) -> list[Quality]:
    """`fit`, for those who write its results: each estimate with its recording and its checks."""
    if not sources:
        raise InputError("there is no trial to fit")
    if options.rig is not None:
        return [_fit_footage(sources, options)]
    method = _method(options)
    model = options.model
    model = model if model is None or isinstance(model, Model) else kinefit.load_model(model)
    trials, static = read_trials(sources, options)
    with compiling_beside("estimators.gauss_newton.precompile"):
        if model is None:
            estimates = _learn_and_track(method, trials, static, options)
        else:
            estimates = _adapt_and_track(method, model, trials, static, options)
    return list(map(judged, estimates, trials))


def _fit_footage(sources: Sequence[Source], options: Options) -> Quality:
    from estimators.fitting.footage import describe_rig, filmed  # slow to import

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


def _adapt_and_track(
    method: Method,
    model: Model,
    trials: Sequence[Recording],
    static: Recording | None,
    options: Options,
) -> list[Estimate]:
    subject = choose_source(
        model,
        trials,
        static=static,
        markers=_marker_map(options, model, [*trials, *filter(None, [static])]),
        lengths=options.segment_lengths,
        knee=options.knee,
        calibrate=not options.no_calibrate,
    )
    held = subject.model.calibrated or options.no_calibrate
    settings = {
        "model": subject.model,
        "mount": options.mount,
        "calibrate": False if held else None,
    }
    map_file = None if isinstance(options.markers, Mapping) else options.markers
    estimates = method.estimate(subject.recordings, **settings)
    return [subject.annotate(estimate, map_file=map_file) for estimate in estimates]


def _marker_map(options: Options, model: Model, recordings: Sequence[Recording]) -> MarkerMap:
    if options.markers is None or isinstance(options.markers, Mapping):
        return checked_map(options.markers or {}, model, recordings)
    return read_marker_map(options.markers, model, recordings)


def _method(options: Options) -> Method:
    has_model = options.model is not None
    name = plain_name(options.method or ("gauss_newton" if has_model else "automatic"))
    method = Method.named(name)
    if "rig" in method.requires:
        raise InputError(f"--method {name} works from a camera's keypoints; use kinefit lift")
    if "model" in method.requires and not has_model:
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
