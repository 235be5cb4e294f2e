"""What `kinefit lift` adds to the results of a fit."""

from pathlib import Path
from typing import Any

import numpy as np

import kinefit
from estimators.quality.evidence import Quality, runs
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.tabular.tables import write_csv
from kinefit.recording import Recording
from kinefit_app.results.files import EXPORTS, Writer
from kinefit_app.results.results import Results

_PER_FRAME = ("mirror_probability", "ambiguous", "observability", "observable")


class LiftResults(Results):
    """A fit's folder with the depths and the reprojections. The joints stand in for markers."""

    @property
    def _writers(self) -> dict[str, Writer]:
        writers = {k: v for k, v in super()._writers.items() if not k.startswith("markers")}
        writers |= {EXPORTS[key][0]: _write_points for key in ("c3d", "trc") if key in self.exports}
        return {"depth.csv": _write_depth, "reprojections.csv": _write_reprojections, **writers}


def lift_summary(estimate: Estimate) -> dict[str, Any]:
    """More entries of summary.json. Frames count from 0, and a run includes both of its ends."""
    found = estimate.diagnostics
    flags = {key: found[key] for key in ("ambiguous", "flipped") if key in found}
    entries: dict[str, Any] = {
        **found["rig"],
        "pixel_noise": found.get("pixel_noise"),
        "reprojection_rms_px": found.get("reprojection_rms"),
    }
    if "camera" in entries:
        flags["unobservable"] = {name: ~seen for name, seen in found.get("observable", {}).items()}
    else:
        entries |= {key: found[key] for key in ("lags", "cameras_left_out") if key in found}
    return entries | {key: {name: runs(m) for name, m in own.items()} for key, own in flags.items()}


def _write_depth(quality: Quality, path: Path) -> None:
    estimate = quality.estimate
    columns = {
        f"{bone.end}_{key}": 1.0 * estimate.diagnostics[key][bone.end]
        for bone in estimate.bones
        for key in _PER_FRAME
        if bone.end in estimate.diagnostics.get(key, {})
    }
    if columns:
        write_csv(path, {"time": estimate.times, **columns})


def _write_reprojections(quality: Quality, path: Path) -> None:
    estimate = quality.estimate
    if estimate.predicted is None or not estimate.predicted.image_points:
        raise InputError("the fit predicts no image points")
    points = estimate.predicted.image_points.items()
    columns = {f"{name}_{axis}": p[:, i] for name, p in points for i, axis in enumerate("uv")}
    write_csv(path, {"time": estimate.times, **columns})


def _write_points(quality: Quality, path: Path) -> None:
    estimate = quality.estimate
    if not estimate.joints:
        raise InputError("the fit has no joint centres")
    points = np.stack(list(estimate.joints.values()), axis=1)
    joints = Recording(estimate.times, points, list(estimate.joints))
    kinefit.write(joints, path, filled=np.ones(points.shape[:2], dtype=bool))
