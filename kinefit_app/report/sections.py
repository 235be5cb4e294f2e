"""The sections that plot against time, and the settings. Each is None if it would be empty."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from estimators.quality.evidence import Quality, coordinate_segments, typical
from estimators.quality.words import rounded
from kinefit.uncertainty import Z95
from kinefit_app.report.links import pick
from kinefit_app.report.markup import Html, card, chip, join, legend, table, tag
from kinefit_app.report.scene import segment_colours
from kinefit_app.report.sensors import Sensor, sensors
from kinefit_app.report.series import full_scales
from kinefit_app.report.timeline import occupied


def angles(quality: Quality) -> Html | None:
    """A small plot for each coordinate."""
    estimate = quality.estimate
    if not estimate.angles:
        return None
    colours, moved = segment_colours(estimate), coordinate_segments(estimate.model)
    plots = (
        tag(
            "figure.angle",
            tag(
                "figcaption",
                tag("span.name", chip(colours.get(moved.get(name, ""))), pick("angle", name)),
                tag(
                    "span.note" + ".loose" * (name in quality.unresolved), _interval(quality, name)
                ),
            ),
            tag("div.plot", data_curve=f"angle:{name}"),
        )
        for name in estimate.angles
    )
    about = "Click a plot to see that moment in the view, or its name to enlarge it."
    if quality.unresolved:
        about += " A shaded figure is an interval wider than that angle's whole motion."
    return card("angles", "Angles", about, tag("div.plots", plots))


def residuals(quality: Quality) -> Html | None:
    """A strip for each sensor, in a table for each kind."""
    if not sensors(quality):
        return None
    about = (
        "The distance from each sensor to the model. A row that is dark throughout is a sensor "
        "that fits badly; a dark column is a moment that does. Choose a name to plot it."
    )
    return card("residuals", "Residuals", about, _residual_tables(quality))


def provenance(quality: Quality) -> Html:
    """The settings, and what the reader left out."""
    settings = {k: json.dumps(v, default=str) for k, v in quality.estimate.settings.items()}
    source = {"file": quality.recording.source, "unit in the file": quality.recording.units}
    ignored = quality.recording.ignored
    return tag(
        "section.card",
        _details(f"Labels left out on reading: {len(ignored)}", ignored) if ignored else None,
        _details("Input and settings", {k: v for k, v in source.items() if v} | settings),
    )


def _interval(quality: Quality, name: str) -> str:
    std = quality.estimate.angles_std.get(name)
    if std is None:
        return ""
    scale, unit = (1000.0, " mm") if name in quality.lengths else (np.degrees(1.0), "°")
    sizes = (typical(std[quality.active]), np.fmax.reduce(std[occupied(quality)]))
    usual, widest = (rounded(Z95 * scale * size) for size in sizes)
    return f"±{usual}{unit}, at most ±{widest}{unit}"


def _residual_tables(quality: Quality) -> Iterator[Html]:
    colours = segment_colours(quality.estimate)
    for kind in dict.fromkeys(sensor.kind for sensor in sensors(quality)):
        own = [sensor for sensor in sensors(quality) if sensor.kind == kind]
        unit = own[0].unit
        heat = f"0 to {full_scales(quality)[kind]:g}{unit} or more"
        heat += ", for the median keypoint" * (kind == "camera")
        figures = (f"RMS, {unit.strip()}", "largest", "seen", "rejected")
        heads = [kind, tag("th.axis", tag("div.plot")), *(tag("th.number", f) for f in figures)]
        rows = (_residual_row(quality, sensor, colours.get(sensor.segment or "")) for sensor in own)
        yield legend(heat=heat, hidden="hidden", rejected="rejected")
        yield table(heads, rows, "strips")


def _residual_row(quality: Quality, sensor: Sensor, colour: str | None) -> list[Html]:
    known = sensor.distance[np.isfinite(sensor.distance)]
    sizes = (np.sqrt(known @ known / len(known)), known.max()) if len(known) else (np.nan, np.nan)
    seen = f"{int(100 * (1 - sensor.hidden[occupied(quality)].mean()))}%"
    figures = [*(rounded(sensor.scale * size) for size in sizes), seen]
    return [
        join(chip(colour), pick(sensor.kind, sensor.name)),
        tag("td.strip", tag("div.plot", data_curve=sensor.key)),
        *(tag("td.number", figure) for figure in figures),
        tag("td.number", f"{np.count_nonzero(sensor.rejected):,}"),
    ]


def _details(title: str, rows: Mapping[str, Any]) -> Html:
    cells = (tag("tr", tag("td.ends", key), tag("td.wraps", value)) for key, value in rows.items())
    return tag("details", tag("summary", title), tag("table.facts", cells))
