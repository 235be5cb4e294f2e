"""`kinefit lift`: one camera's keypoints and a rig in; joints in 3D out."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.config.methods import Method
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.common.folder import SUMMARY, check_folder, staged, write_summary
from kinefit.formats.keypoints import read_keypoints
from kinefit.formats.tabular.tables import write_csv
from kinefit.recording import Recording
from kinefit.rig import Rig, load_rig
from kinefit_app.commands import methods
from kinefit_app.report.quality import runs
from kinefit_app.results.files import by_axis

_JOINTS, _ERRORS, _DEPTH = "joints.csv", "joints_std.csv", "depth.csv"
_PER_FRAME = ("mirror_probability", "ambiguous", "observability", "observable")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("keypoints", metavar="KEYPOINTS", help="a plain or DeepLabCut CSV, or OpenPose's JSON")
    add("--rig", required=True, metavar="RIG.yaml", help="the camera, and the links' lengths")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    methods.add_option(parser, "riemannian")
    add("--roots", metavar="FILE", help="a CSV of NAME_x, NAME_y, NAME_z with a row per frame")
    add("--rate", type=float, metavar="HZ", help="frames a second, in place of the file's clock")
    add("--subject", metavar="NAME", help="one individual, or one of OpenPose's people by number")


def run(arguments: argparse.Namespace) -> None:
    """Lift the keypoints, and replace the results in `--out` only if all goes well."""
    name = arguments.method or "riemannian"
    method = Method.named("todorov_monocular" if name == "todorov" else name)
    if "." not in name and not method.takes("rig"):
        raise InputError(f"--method {name} does not work from keypoints; use kinefit fit")
    inputs = [file for file in (arguments.keypoints, arguments.rig, arguments.roots) if file]
    check_folder(arguments.out, (_JOINTS, _ERRORS, _DEPTH, SUMMARY), inputs)
    rig = load_rig(arguments.rig)
    recording = read_keypoints(arguments.keypoints, rate=arguments.rate, subject=arguments.subject)
    if arguments.roots:
        recording = _with_roots(recording, arguments.roots)
    (estimate,) = methods.estimate(method, [recording], rig=rig)
    with staged(arguments.out, inputs) as stage:
        _write_tables(stage, estimate)
        write_summary(stage, _summary(name, rig, estimate, recording))
    print(*_account(name, estimate, recording, Path(arguments.out)), sep="\n")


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


def _write_tables(folder: Path, estimate: Estimate) -> None:
    found = estimate.diagnostics
    depth = {
        f"{bone.end}_{key}": 1.0 * found[key][bone.end]
        for bone in estimate.bones
        for key in _PER_FRAME
        if key in found
    }
    tables = {_JOINTS: by_axis(estimate.joints), _ERRORS: by_axis(estimate.joints_std)}
    for name, columns in (tables | {_DEPTH: depth}).items():
        if columns:
            write_csv(folder / name, {"time": estimate.times, **columns})


def _summary(method: str, rig: Rig, estimate: Estimate, recording: Recording) -> dict[str, Any]:
    """Frames count from 0, and a run includes both of its ends."""
    found = estimate.diagnostics
    flags = {"unobservable": {name: ~seen for name, seen in found.get("observable", {}).items()}}
    flags |= {"ambiguous": found["ambiguous"]} if "ambiguous" in found else {}
    flags |= {"rejected": dict(estimate.rejected)}
    return {
        "source": recording.source,
        "frames": recording.frames,
        "rate": recording.rate,
        "method": method,
        "settings": estimate.settings,
        "warnings": estimate.warnings,
        "camera": rig.camera._asdict(),
        "links": [link._asdict() for link in rig.links],
        "pixel_noise": found.get("pixel_noise"),
        "reprojection_rms_px": found.get("reprojection_rms"),
        **{key: {name: runs(mask) for name, mask in own.items()} for key, own in flags.items()},
        "ignored": recording.ignored,
    }


def _account(method: str, estimate: Estimate, recording: Recording, out: Path) -> Iterator[str]:
    links = len(estimate.bones)
    yield f"{recording.source}: {recording.frames} frames, {links} link(s), method {method}"
    if errors := list(estimate.diagnostics.get("reprojection_rms", {}).values()):
        yield f"  {'Reprojection':<14}{np.sqrt(np.mean(np.square(errors))):.2f} px RMS"
    yield from (f"  {'Warning':<14}{warning}" for warning in estimate.warnings)
    yield f"  {'Joints':<14}{out / _JOINTS}"
