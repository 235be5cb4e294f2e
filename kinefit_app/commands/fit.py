"""`kinefit fit`: recordings in; a skeleton, its motion, error bars and a report out."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import estimators
import kinefit
from estimators.interface import Estimator
from kinefit.errors import InputError, unknown
from kinefit.formats.common.folder import check_folder, staged
from kinefit.model import Model
from kinefit.recording import Recording
from kinefit_app.commands import choosing, reading
from kinefit_app.results.files import EXPORTS
from kinefit_app.results.results import MODEL, Results

METHODS = {
    "automatic": "learn the skeleton, then track it",
    "gauss_newton": "track a model, smoothing and refining",
    "todorov": "track a model with the causal filter, as published",
    "horn": "each segment's pose, with no joints",
    "skeleton_learning": "de Aguiar's skeleton by clustering, as published",
}
_TAKE_MODEL = ("gauss_newton", "todorov")
_TAKE_SEGMENTS = ("automatic", "horn")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a recording, or several trials of one subject"
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--model",
        metavar="NAME|FILE",
        help="a named model, or a model file such as an earlier fit's model.yaml; "
        "a calibrated one keeps its constants, and any other is calibrated",
    )
    parser.add_argument(
        "--method",
        metavar="NAME",
        help="; ".join(f"{name}: {about}" for name, about in METHODS.items())
        + " (default: automatic, or gauss_newton with --model)",
    )
    parser.add_argument(
        "--segments", metavar="FILE", help="YAML that pins markers, as in 'thigh: [LTHI, LKNE]'"
    )
    choosing.add_options(parser)
    parser.add_argument(
        "--export",
        action="append",
        default=[],
        metavar="KINDS",
        help=f"more files, with commas between: {', '.join(EXPORTS)}, or all",
    )
    reading.add_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Fit the files, and replace the results in `--out` only if all goes well."""
    method = _method(arguments.method, arguments.model, arguments.segments)
    exports = _exports(arguments.export) + ["poses"] * (method == "horn")
    model = None if arguments.model is None else kinefit.load_model(arguments.model)
    trials, own_model = [Path(file) for file in arguments.files], Path(arguments.out, MODEL)
    # Tracking with the folder's own model leaves that file as it is.
    keep_model = bool(model and model.calibrated and _same_file(arguments.model, own_model))
    results = Results(Path(arguments.out), trials, exports, keep_model)
    inputs = [*trials, *(Path(file) for file in (arguments.model, arguments.segments) if file)]
    check_folder(arguments.out, results.names, inputs)
    _refuse_repeats(trials)
    recordings = [reading.read(file, arguments) for file in arguments.files]
    recordings = choosing.chosen(recordings, arguments)
    if model is None:
        _require_markers(recordings)
    estimates = _estimator(method, model, arguments.segments).estimate_trials(recordings)
    with staged(arguments.out, inputs) as stage:
        account = results.write(stage, estimates, recordings)
    print(account)


def _method(name: str | None, model: str | None, segments: str | None) -> str:
    default = "automatic" if model is None else "gauss_newton"
    method = default if name is None else name.lower().replace("-", "_")
    if method not in METHODS:
        raise unknown("--method", name, METHODS)
    if method in _TAKE_MODEL and model is None:
        raise InputError(f"--method {method} tracks a model; name one with --model")
    if method not in _TAKE_MODEL and model is not None:
        raise InputError(f"--method {method} finds its own segments; leave out it or --model")
    if method not in _TAKE_SEGMENTS and segments is not None:
        raise InputError(
            f"--segments goes with --method {' or '.join(_TAKE_SEGMENTS)}, and no --model"
        )
    return method


def _exports(options: Sequence[str]) -> list[str]:
    kinds = [kind for option in options for kind in option.lower().replace(",", " ").split()]
    for kind in kinds:
        if kind not in (*EXPORTS, "all"):
            raise unknown("--export", kind, [*EXPORTS, "all"])
    return list(EXPORTS) if "all" in kinds else kinds


def _estimator(method: str, model: Model | None, segments: str | None) -> Estimator:
    if method == "horn":
        return estimators.Horn(segments=segments)
    if method == "skeleton_learning":
        return estimators.SkeletonLearning()
    if model is None:
        return estimators.Automatic(segments=segments)
    if method == "todorov":
        return estimators.GaussNewtonEKF.published(model, calibrate=not model.calibrated)
    return estimators.GaussNewtonEKF(model, calibrate=not model.calibrated)


def _require_markers(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        if len(recording.labels) < 3 and (recording.orientations or recording.angles):
            raise InputError(
                f"{recording.source}: too few markers ({len(recording.labels)}) to learn a "
                "skeleton from; to track its orientations or angles, give --model"
            )


def _refuse_repeats(trials: Sequence[Path]) -> None:
    for i, trial in enumerate(trials):
        if any(_same_file(trial, earlier) for earlier in trials[:i]):
            raise InputError(f"{trial} is given twice, which would narrow the error bars; drop one")


def _same_file(first: str | Path, second: Path) -> bool:
    return Path(first).exists() and second.exists() and second.samefile(first)
