"""`kinefit fit`: recordings in; a skeleton, its motion, error bars and a report out."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import kinefit
from experiments.config.methods import Method
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.common.folder import check_folder, staged
from kinefit.model import MOUNTS, Model
from kinefit.recording import Recording
from kinefit_app.commands import choosing, methods, reading, subject
from kinefit_app.results.files import EXPORTS, chosen_exports
from kinefit_app.results.results import MODEL, Results


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording, or several trials of one subject")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    about = "a name, a model file or an .osim; only a calibrated one, as from fit, is held fixed"
    add("--model", metavar="NAME|FILE", help=about)
    add("--no-calibrate", action="store_true", help="only track: hold the model's constants")
    methods.add_option(parser, "automatic, or gauss_newton with --model")
    add("--segments", metavar="FILE", help="YAML that pins markers, as in 'thigh: [LTHI, LKNE]'")
    about = "whether the markers ride on skin or on rigid parts (default: told from the data)"
    add("--mount", choices=MOUNTS, help=about)
    choosing.add_options(parser)
    subject.add_options(parser)
    about = f"more files, with commas between: {', '.join(EXPORTS)}, or all"
    add("--export", action="append", default=[], metavar="KINDS", help=about)
    reading.add_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Fit the files, and replace the results in `--out` only if all goes well."""
    method = _method(arguments)
    exports = chosen_exports(arguments.export) + ["poses"] * (method.name == "horn")
    model = None if arguments.model is None else kinefit.load_model(arguments.model)
    trials, own_model = [Path(file) for file in arguments.files], Path(arguments.out, MODEL)
    # Tracking with the folder's own model leaves that file as it is.
    keep_model = bool(model and model.calibrated and _same_file(arguments.model, own_model))
    results = Results(Path(arguments.out), trials, exports, keep_model)
    inputs = [*trials, *(Path(file) for file in (arguments.model, arguments.segments) if file)]
    inputs += subject.files(arguments)
    check_folder(arguments.out, results.names, inputs)
    _refuse_repeats(trials)

    def fit(model: Model | None, recordings: Sequence[Recording]) -> list[Estimate]:
        if not (model or arguments.method or recordings[0].labels) and recordings[0].gyroscopes:
            from estimators.inertial import free_sensors  # slow to import

            alone = free_sensors(recordings[0])
            return methods.estimate(Method.named("gauss_newton"), recordings, model=alone)
        if model is None and "." not in method.name:
            _require_markers(recordings)
        settings = {"model": model, "segments": arguments.segments, "mount": arguments.mount}
        held = model and (model.calibrated or arguments.no_calibrate)
        settings["calibrate"] = False if held else None
        return methods.estimate(method, recordings, **settings)

    from kinefit.compiled import compiling_beside  # slow to import

    with compiling_beside("estimators.gauss_newton.precompile"):
        estimates, recordings = subject.estimate(fit, model, arguments)
    with staged(arguments.out, inputs) as stage:
        account = results.write(stage, estimates, recordings)
    print(account)


def _method(arguments: argparse.Namespace) -> Method:
    has_model = arguments.model is not None
    name = arguments.method or ("gauss_newton" if has_model else "automatic")
    method = Method.named(name)
    if "rig" in method.requires:
        raise InputError(f"--method {name} works from a camera's keypoints; use kinefit lift")
    if "model" in method.requires and not has_model:
        raise InputError(f"--method {name} tracks a model; name one with --model")
    if has_model and not method.takes("model"):
        raise InputError(f"--method {name} finds its own segments; leave out it or --model")
    if arguments.no_calibrate and not (has_model and method.takes("calibrate")):
        raise InputError("--no-calibrate needs --model, and a method that could calibrate it")
    if arguments.segments is not None and not method.takes("segments"):
        raise InputError("--segments goes with --method automatic or horn, and no --model")
    if arguments.mount is not None and not method.takes("mount"):
        raise InputError("--mount goes with --method automatic or gauss_newton")
    return method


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
