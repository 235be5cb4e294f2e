"""The middle of a fit: choose the method and the model, calibrate, and track."""

from collections.abc import Mapping, Sequence

from estimators.fitting.options import Options
from estimators.methods.method import Method, plain_name
from estimators.sources.choice import choose_source, learned_source, without_model
from estimators.sources.subject import Subject
from kinefit.compiled import compiling_beside
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.marker_map import MarkerMap, checked_map, read_marker_map
from kinefit.model import Model
from kinefit.recording import Recording


def chosen_method(options: Options) -> Method:
    """The method that the options name or imply, if it takes the rest of them."""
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


def track_trials(
    method: Method,
    model: Model | None,
    trials: Sequence[Recording],
    static: Recording | None,
    options: Options,
) -> tuple[list[Estimate], list[Recording]]:
    """Each trial's estimate, and the trial with its sensors in the terms of that estimate."""
    count = len(trials)  # a static trial gets no result
    with compiling_beside("estimators.gauss_newton.precompile"):
        if _is_fusion(model, trials, options):
            estimates, trials = _fuse(model, trials, static, options)
        elif model is None:
            estimates = _learn_and_track(method, trials, static, options)
        else:
            markers = _marker_map(options, model, trials, static)
            subject = _subject(model, trials, static, markers, options)
            estimates = _track(method, subject, options)
            trials = trials if trials[0].labels else subject.recordings
    moving = {label for trial in trials[:count] for label in trial.labels}
    if static and (only := [label for label in static.labels if label not in moving]):
        estimates = [
            e.replace(diagnostics={**e.diagnostics, "static_only": only}) for e in estimates
        ]
    return estimates[:count], list(trials[:count])


def _learn_and_track(
    method: Method, trials: Sequence[Recording], static: Recording | None, options: Options
) -> list[Estimate]:
    options.refuse("heading", "goes with inertial sensors on a --model")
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
        up=options.up,
        heading=options.heading,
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
    method = Method.named(plain_name(options.method or "gauss_newton"))
    markers: MarkerMap = {}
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


def _marker_map(
    options: Options, model: Model, trials: Sequence[Recording], static: Recording | None
) -> MarkerMap:
    recordings = [*trials, *filter(None, [static])]
    if options.markers is None or isinstance(options.markers, Mapping):
        return checked_map(options.markers or {}, model, recordings)
    return read_marker_map(options.markers, model, recordings)


def _require_markers(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        if len(recording.labels) < 3 and (recording.orientations or recording.angles):
            raise InputError(
                f"{recording.source}: too few markers ({len(recording.labels)}) to learn a "
                "skeleton from; to track its orientations or angles, give --model"
            )
