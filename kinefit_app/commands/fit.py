"""`kinefit fit`: recordings in; a skeleton, its motion, error bars and a report out."""

import argparse
from pathlib import Path

import kinefit
from estimators.fitting.options import Options
from estimators.fitting.selection import same_source
from kinefit.formats.common.folder import check_folder, staged
from kinefit.model import MOUNTS
from kinefit_app.commands.options import add_analysis, add_cameras, add_method, add_reading
from kinefit_app.results.files import EXPORTS, chosen_exports
from kinefit_app.results.results import MODEL, Results


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording, or several trials of one subject")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    about = "more sensors of the trial, on its clock: inertial ones, or keypoints with --cameras"
    add("--with", dest="with_", action="append", metavar="FILE", help=about)
    about = "a name, a model file or an .osim; only a calibrated one, as from fit, is held fixed"
    add("--model", metavar="NAME|FILE", help=about)
    add("--no-calibrate", action="store_true", help="only track: hold the model's constants")
    add_method(parser, "automatic, or gauss_newton with --model")
    add("--segments", metavar="FILE", help="YAML that pins markers, as in 'thigh: [LTHI, LKNE]'")
    about = "whether the markers ride on skin or on rigid parts (default: told from the data)"
    add("--mount", choices=MOUNTS, help=about)
    about = "the lab's vertical, such as +z, +y or --up=-z (default: told from the data)"
    add("--up", metavar="AXIS", help=about)
    about = "markers to leave out, with commas between"
    add("--exclude", action="append", metavar="LABELS", help=about)
    for flag, side in (("--start", "before"), ("--stop", "after")):
        about = f"leave out the frames {side} this time, on each file's clock"
        add(flag, type=float, metavar="SECONDS", help=about)
    about = f"more files, with commas between: {', '.join(EXPORTS)}, or all"
    add("--export", action="append", default=[], metavar="KINDS", help=about)

    add = parser.add_argument_group("the subject").add_argument
    add("--static", metavar="FILE", help="a standing trial that calibrates, and gets no results")
    about = "labels -> the model's landmarks or segments, as in 'M012: LKNE'"
    add("--markers", metavar="MAP.yaml", help=about)
    about = "for --model human, metres between joint centres, as in thigh=0.42,shank_l=0.41"
    add("--lengths", metavar="SEGMENT=M,...", help=about)
    add("--knee", choices=("hinge", "ball"), help="for --model human; ball has three rotations")
    about = "for inertial sensors, the way faced while standing: SENSOR:+z, or degrees from x"
    add("--heading", metavar="SENSOR:AXIS|DEG", help=about)
    add_analysis(parser)
    add_cameras(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    """Fit the files, and replace the results in `--out` only if all goes well."""
    from estimators.fitting.pipeline import fit_trials  # slow to import

    options, trials = Options.among(vars(arguments)), [Path(file) for file in arguments.files]
    exports = chosen_exports(arguments.export) + ["poses"] * (str(options.method).lower() == "horn")
    # Tracking with the folder's own model leaves that file as it is.
    own_model = same_source(arguments.model, Path(arguments.out, MODEL))
    keep_model = own_model and kinefit.load_model(arguments.model).calibrated
    results = Results(Path(arguments.out), trials, exports, keep_model)
    inputs = [*trials, *options.files]
    check_folder(arguments.out, results.names, inputs)
    fits = fit_trials(arguments.files, options)
    with staged(arguments.out, inputs) as stage:
        account = results.write(stage, fits)
    print(account)
