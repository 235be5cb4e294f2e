"""Assembles the page from its sections, data, style and scripts."""

import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

import kinefit
from estimators.quality.evidence import Quality
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from kinefit_app.report import sections
from kinefit_app.report.joints import joint_table
from kinefit_app.report.markup import join
from kinefit_app.report.reprojections import reprojections
from kinefit_app.report.scene import scene
from kinefit_app.report.series import series
from kinefit_app.report.verdict import verdict

_SCRIPTS = ("data.js", "clock.js", "camera.js", "scene.js", "player.js", "plots.js", "main.js")


def write_report(estimate: Estimate, recording: Recording, path: str | os.PathLike[str]) -> None:
    """Write a page of under 10 MB that needs no network. It shows the parts the estimate has.

    Args:
        estimate: of any method.
        recording: the one that it was estimated from.
        path: the HTML file.
    """
    write_page(Quality(estimate, recording), Path(path))


def write_page(quality: Quality, path: Path) -> None:
    """The same, for a caller that shares the figures with other files."""
    estimate, recording = quality.estimate, quality.recording
    data = {
        "start": quality.start,
        "frames": len(estimate.times),
        "scene": scene(quality),
        "series": series(quality),
    }
    parts = (
        joint_table,
        sections.skeleton,
        sections.residuals,
        reprojections,
        sections.angles,
        sections.provenance,
    )
    page = Template(_asset("page.html")).substitute(
        title=join(Path(recording.source or "recording").name),
        subtitle=join(_subtitle(quality)),
        verdict=verdict(quality),
        sections=join(part(quality) for part in parts),
        version=kinefit.__version__,
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _subtitle(quality: Quality) -> str:
    recording = quality.recording
    facts = [f"{recording.frames:,} frames"]
    if recording.frames > 1:
        facts += [f"{recording.times[-1] - recording.times[0]:,.1f} s at {recording.rate:.4g} Hz"]
    if recording.labels:
        facts += [f"{len(recording.labels)} markers"]
    return " · ".join([*facts, f"method: {quality.estimate.method}"])


def _asset(name: str) -> str:
    return files("kinefit_app.report").joinpath("assets", name).read_text(encoding="utf-8")
