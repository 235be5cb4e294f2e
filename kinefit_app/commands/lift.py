"""`kinefit lift`: a detector's keypoints in; joints in 3D, their error bars and a report out."""

import argparse
from pathlib import Path

from estimators.fitting.options import Options
from kinefit.formats.common.folder import check_folder, staged
from kinefit_app.commands.options import add_analysis, add_cameras, add_method
from kinefit_app.results.files import EXPORTS, chosen_exports
from kinefit_app.results.lifted import LiftResults, lift_summary


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    about = "each camera's keypoints: CSV, OpenPose's JSON, SLEAP's HDF5; or Caliscope's one table"
    add("keypoints", nargs="+", metavar="KEYPOINTS", help=about)
    add("--rig", required=True, metavar="human|RIG.yaml", help="a person, or a file of links")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--height", type=float, metavar="M", help="the person's; it sets one camera's scale")
    add("--focal", type=float, metavar="PX", help="one camera's focal length, in pixels")
    add("--image", metavar="WxH", help="its image's size, whose centre is the principal point")
    add_analysis(parser)
    add_cameras(parser)
    add("--units", metavar="UNIT", help="of the calibration's translations; default: m")
    add_method(parser, "video, or riemannian for a rig file and one camera")
    add("--roots", metavar="FILE", help="a CSV of NAME_x, NAME_y, NAME_z with a row per frame")
    add("--rate", type=float, metavar="HZ", help="frames a second, in place of the file's clock")
    add("--subject", metavar="NAME", help="one individual, or one of OpenPose's people by number")
    about = f"more files, with commas between: {', '.join(EXPORTS)}, or all"
    add("--export", action="append", default=[], metavar="KINDS", help=about)


def run(arguments: argparse.Namespace) -> None:
    """Lift the keypoints, and replace the results in `--out` only if all goes well."""
    from estimators.fitting.pipeline import fit_trials  # slow to import

    options = Options.among(vars(arguments))
    inputs = [*arguments.keypoints, *options.files]
    results = LiftResults(Path(arguments.out), [Path(inputs[0])], chosen_exports(arguments.export))
    check_folder(arguments.out, results.names, inputs)
    fits = fit_trials(arguments.keypoints, options)
    with staged(arguments.out, inputs) as stage:
        account = results.write(stage, fits, **lift_summary(fits[0].estimate))
    print(account)
