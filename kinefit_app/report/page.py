"""Assembles a trial's page from its sections and data."""

import os
from pathlib import Path
from typing import Any

from estimators.quality.evidence import Quality, coordinate_segments
from estimators.quality.words import counted
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from kinefit_app.report import cameras, cycles, sections, skeleton, verdict
from kinefit_app.report.digest import digest
from kinefit_app.report.document import fill, write_document
from kinefit_app.report.joints import joint_table
from kinefit_app.report.markup import tag
from kinefit_app.report.scene import BYTES, scene, segment_colours
from kinefit_app.report.sensors import sensors
from kinefit_app.report.series import clearest_angles, series
from kinefit_app.report.timeline import occupied

_SCRIPTS = "tools chart clock choice camera scene player plots cycles main"
_SECTIONS = (
    verdict.doubts,
    verdict.doubtful_labels,
    cycles.section,
    verdict.tiles,
    joint_table,
    sections.residuals,
    cameras.reprojections,
    sections.angles,
    skeleton.tree,
    skeleton.bones,
    skeleton.assignments,
    sections.provenance,
)
_CAMERAS_SHARE = 0.7  # of the scenes' bytes, where there are cameras


def write_report(estimate: Estimate, recording: Recording, path: str | os.PathLike[str]) -> None:
    """Write a page of under 10 MB that needs no network. It shows the parts the estimate has.

    Args:
        estimate: of any method.
        recording: the one that it was estimated from.
        path: the HTML file.
    """
    write_page(Quality(estimate, recording), Path(path))


def write_page(quality: Quality, path: Path, *, index: str | None = None) -> None:
    """The same, for a caller that shares the figures with other files.

    Args:
        quality: the fit.
        path: the HTML file.
        index: the relative address of the page that lists this trial among others.
    """
    title = Path(quality.recording.source or "recording").name
    body = fill(
        "trial.html",
        back=tag("a", "← All trials", href=index, id="back") if index else None,
        title=title,
        subtitle=_subtitle(quality),
        verdict=verdict.verdict(quality),
        sections=(section(quality) for section in _SECTIONS),
    )
    data = {"digest": digest(quality), "data": _data(quality)}
    write_document(path, title, body, data, _SCRIPTS.split())


def _data(quality: Quality) -> dict[str, Any]:
    estimate = quality.estimate
    images = cameras.camera_scenes(quality, int(_CAMERAS_SHARE * BYTES))
    space = scene(quality, int((1 - _CAMERAS_SHARE * bool(images)) * BYTES))
    angles, moved = clearest_angles(quality), coordinate_segments(estimate.model)
    main_angles = {moved.get(name): name for name in reversed(angles)}
    colours = segment_colours(estimate)
    return {
        "start": quality.start,
        "firstFrame": quality.recording.first_frame or 0,
        "series": series(quality),
        "gait": cycles.gait_data(quality),
        "scenes": [space, *images] if space else images,
        "segments": [
            {
                "name": s.name,
                "joint": s.joint,
                "colour": colours[s.name],
                "angle": main_angles.get(s.name),
            }
            for s in estimate.segments
        ],
        "firstAngle": next(iter(angles), None),
        "learned": bool(estimate.model and estimate.model.learned),
    }


def _subtitle(quality: Quality) -> str:
    recording, shown = quality.recording, occupied(quality)
    facts = [counted(recording.frames, "frame")]
    if empty := recording.frames - (shown.stop - shown.start):
        facts[0] += f" ({empty:,} empty at the ends, not shown)"
    if recording.frames > 1:
        facts += [f"{recording.times[-1] - recording.times[0]:,.1f} s at {recording.rate:.4g} Hz"]
    worn = {sensor.name for sensor in sensors(quality) if sensor.kind not in ("marker", "camera")}
    counts = {
        "marker": len(recording.labels),
        "camera": sum(sensor.kind == "camera" for sensor in sensors(quality)),
        "worn sensor": len(worn),
    }
    facts += [counted(count, noun) for noun, count in counts.items() if count]
    return " · ".join([*facts, f"method: {quality.estimate.method}"])
