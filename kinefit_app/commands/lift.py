"""`kinefit lift`: one camera's keypoints and a rig in; joints in 3D out."""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from estimators import monocular
from estimators.interface import Estimator
from estimators.riemannian import PublishedEKF, RiemannianEKF
from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.formats.common.folder import SUMMARY, check_folder, staged, write_summary
from kinefit.formats.keypoints import read_keypoints
from kinefit.formats.tabular.tables import write_csv
from kinefit.recording import Recording
from kinefit.rig import Rig, load_rig
from kinefit_app.report.quality import runs

METHODS: dict[str, tuple[str, Callable[[Rig], Estimator]]] = {
    "riemannian": ("competing filters, weighed and smoothed (the default)", RiemannianEKF),
    "leonardos": ("the single causal filter, as published", PublishedEKF),
    "first_order": ("that filter without velocities", partial(PublishedEKF, order=1)),
    "park_sheikh": ("our reimplementation of their trajectory basis", monocular.TrajectoryBasis),
    "todorov": ("the causal Gauss-Newton filter", monocular.MonocularGaussNewton),
}
_JOINTS, _ERRORS, _DEPTH = "joints.csv", "joints_std.csv", "depth.csv"
_PER_FRAME = ("mirror_probability", "ambiguous", "observability", "observable")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("keypoints", metavar="KEYPOINTS", help="a plain or DeepLabCut CSV, or OpenPose's JSON")
    add("--rig", required=True, metavar="RIG.yaml", help="the camera, and the links' lengths")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    about = "; ".join(f"{name}: {words}" for name, (words, _) in METHODS.items())
    add("--method", default="riemannian", metavar="NAME", help=about)
    add("--roots", metavar="FILE", help="a CSV of NAME_x, NAME_y, NAME_z with a row per frame")
    add("--rate", type=float, metavar="HZ", help="frames a second, in place of the file's clock")
    add("--subject", metavar="NAME", help="one individual, or one of OpenPose's people by number")


def run(arguments: argparse.Namespace) -> None:
    """Lift the keypoints, and replace the results in `--out` only if all goes well."""
    method = arguments.method.lower().replace("-", "_")
    if method not in METHODS:
        raise unknown("--method", arguments.method, METHODS)
    inputs = [file for file in (arguments.keypoints, arguments.rig, arguments.roots) if file]
    check_folder(arguments.out, (_JOINTS, _ERRORS, _DEPTH, SUMMARY), inputs)
    rig = load_rig(arguments.rig)
    recording = read_keypoints(arguments.keypoints, rate=arguments.rate, subject=arguments.subject)
    if arguments.roots:
        recording = _with_roots(recording, arguments.roots)
    estimate = METHODS[method][1](rig).estimate(recording)
    with staged(arguments.out, inputs) as stage:
        _write_tables(stage, estimate)
        write_summary(stage, _summary(method, rig, estimate, recording))
    text = "\n".join(_account(method, estimate, recording, Path(arguments.out)))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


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
    tables = {_JOINTS: _by_axis(estimate.joints), _ERRORS: _by_axis(estimate.joints_std)}
    for name, columns in (tables | {_DEPTH: depth}).items():
        if columns:
            write_csv(folder / name, {"time": estimate.times, **columns})


def _by_axis(points: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{name}_{a}": p[:, i] for name, p in points.items() for i, a in enumerate("xyz")}


def _summary(method: str, rig: Rig, estimate: Estimate, recording: Recording) -> dict[str, Any]:
    """Frames count from 0, and a run includes both of its ends."""
    found = estimate.diagnostics
    flags = {"unobservable": {name: ~seen for name, seen in found["observable"].items()}}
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
        "pixel_noise": found["pixel_noise"],
        "reprojection_rms_px": found["reprojection_rms"],
        **{key: {name: runs(mask) for name, mask in own.items()} for key, own in flags.items()},
        "ignored": recording.ignored,
    }


def _account(method: str, estimate: Estimate, recording: Recording, out: Path) -> Iterator[str]:
    links = len(estimate.bones)
    yield f"{recording.source}: {recording.frames} frames, {links} link(s), method {method}"
    if errors := list(estimate.diagnostics["reprojection_rms"].values()):
        yield f"  {'Reprojection':<14}{np.sqrt(np.mean(np.square(errors))):.2f} px RMS"
    yield from (f"  {'Warning':<14}{warning}" for warning in estimate.warnings)
    yield f"  {'Joints':<14}{out / _JOINTS}"
