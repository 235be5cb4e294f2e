"""`kinefit lift`: a detector's keypoints in; joints in 3D, their error bars and a report out."""

import argparse
from pathlib import Path

import numpy as np

from experiments.config.methods import Method
from kinefit.errors import InputError
from kinefit.formats.common.folder import check_folder, staged
from kinefit.formats.keypoints import read_keypoints, read_views
from kinefit.formats.keypoints.layouts import LAYOUTS
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording
from kinefit.rig import Camera, Rig, VideoRig, load_links, load_rig
from kinefit_app.commands import cameras, methods
from kinefit_app.results.files import EXPORTS, chosen_exports
from kinefit_app.results.lifted import LiftResults, lift_summary

_USUAL_RATE = 30.0  # Hz, for a file with no clock


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    about = "each camera's keypoints: CSV, OpenPose's JSON, SLEAP's HDF5; or Caliscope's one table"
    add("keypoints", nargs="+", metavar="KEYPOINTS", help=about)
    add("--rig", required=True, metavar="human|RIG.yaml", help="a person, or a file of links")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--height", type=float, metavar="M", help="the person's; it sets one camera's scale")
    cameras.add_options(parser)
    methods.add_option(parser, "video, or riemannian for a rig file and one camera")
    add("--roots", metavar="FILE", help="a CSV of NAME_x, NAME_y, NAME_z with a row per frame")
    add("--rate", type=float, metavar="HZ", help="frames a second, in place of the file's clock")
    add("--subject", metavar="NAME", help="one individual, or one of OpenPose's people by number")
    add("--layout", metavar="NAME", help=f"the order of numbered keypoints: {', '.join(LAYOUTS)}")
    about = f"more files, with commas between: {', '.join(EXPORTS)}, or all"
    add("--export", action="append", default=[], metavar="KINDS", help=about)


def run(arguments: argparse.Namespace) -> None:
    """Lift the keypoints, and replace the results in `--out` only if all goes well."""
    person, views = arguments.rig.lower() == "human", cameras.chosen(arguments)
    whole = person or len(views) > 1 or len(arguments.keypoints) > 1
    name, method = _method(arguments.method, whole)
    named = (arguments.roots, arguments.cameras, None if person else arguments.rig)
    inputs = [*arguments.keypoints, *filter(None, named)]
    results = LiftResults(Path(arguments.out), [Path(inputs[0])], chosen_exports(arguments.export))
    check_folder(arguments.out, results.names, inputs)
    if arguments.height is not None and not person:
        raise InputError("--height goes with --rig human; leave it out")
    rig, recording = _whole_body(arguments, views, person) if whole else _limbs(arguments, views)
    (estimate,) = methods.estimate(method, [recording], rig=rig)
    with staged(arguments.out, inputs) as stage:
        account = results.write(stage, [estimate], [recording], **lift_summary(name, rig, estimate))
    print(account)


def _method(given: str | None, whole: bool) -> tuple[str, Method]:
    """`whole` is whether the path and the lengths are to be found too."""
    name = given or "riemannian"
    name = "video" if whole and name == "riemannian" else name  # which runs those filters
    method = Method.named("todorov_monocular" if name == "todorov" else name)
    if "." not in name and not method.takes("rig"):
        raise InputError(f"--method {name} does not work from keypoints; use kinefit fit")
    if "." not in name and whole and name != "video":
        raise InputError(
            f"--method {name} needs one camera, and a rig file with lengths and roots; leave it out"
        )
    return name, method


def _whole_body(
    arguments: argparse.Namespace, views: list[CalibratedCamera], person: bool
) -> tuple[VideoRig, Recording]:
    if arguments.roots:
        raise InputError("--roots goes with a rig file and one camera; here the path is found")
    if len(arguments.keypoints) > 1 and not arguments.cameras:
        raise InputError("several files are several cameras; give their calibration by --cameras")
    if not views:
        raise InputError("--rig human needs the camera: give --focal and --image, or --cameras")
    options = {key: getattr(arguments, key) for key in ("rate", "subject", "layout")}
    recording = read_views(arguments.keypoints, views, usual_rate=_USUAL_RATE, **options)
    return VideoRig(views, () if person else load_links(arguments.rig), arguments.height), recording


def _limbs(arguments: argparse.Namespace, views: list[CalibratedCamera]) -> tuple[Rig, Recording]:
    """A rig with lengths, and keypoints with roots, as an ideal pinhole would see them."""
    rig = load_rig(arguments.rig, Camera(*views[0].lens) if views else None)
    options = {key: getattr(arguments, key) for key in ("rate", "subject", "layout")}
    recording = read_keypoints(arguments.keypoints[0], **options)
    if views:
        recording = cameras.undistorted(recording, views[0])
    return rig, _with_roots(recording, arguments.roots) if arguments.roots else recording


def _with_roots(recording: Recording, path: str) -> Recording:
    """The keypoints with the positions, and the camera's pose, of a second file."""
    roots = read_keypoints(path, rate=recording.rate if recording.frames > 1 else 1.0)
    if roots.frames != recording.frames:
        raise InputError(
            f"{path} has {roots.frames} frames and the keypoints have {recording.frames}; "
            "give one row for each frame"
        )
    given = {**recording.channels("position"), **roots.channels("position")}
    if not roots.labels:
        raise InputError(f"{path} holds no positions; title them NAME_x, NAME_y, NAME_z")
    return recording.replace(
        positions=np.stack(list(given.values()), axis=1),
        labels=list(given),
        orientations={**recording.orientations, **roots.orientations},
    )
