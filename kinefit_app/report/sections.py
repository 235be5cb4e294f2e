"""The sections below the player. Each is None if the estimate has nothing for it."""

import json
from typing import Any

import numpy as np

from estimators.quality.checks import LOOSE_BONE
from estimators.quality.evidence import Z95, Quality, coordinate_segments, typical
from estimators.quality.words import rounded
from kinefit.estimate import Bone
from kinefit.model import Segment
from kinefit_app.report.markup import Html, join, tag
from kinefit_app.report.scene import segment_colours
from kinefit_app.report.series import full_scale

_JOINT_NAMES = {
    "": "fixed",
    "H": "hinge",
    "HH": "two axes",
    "HHH": "three axes",
    "R": "ball",
    "S": "slider",
    "RT": "free",
}


def skeleton(quality: Quality) -> Html | None:
    """The tree of segments beside the bone lengths, and where a template's markers went."""
    if not quality.estimate.segments:
        return None
    about = "Each segment hangs from the one above it, and carries the markers listed."
    tree = _card("tree", "Skeleton", about, tag("div.scrolls", _tree(quality)))
    return join(tag("div.columns", tree, _bones(quality)), _assignments(quality))


def angles(quality: Quality) -> Html | None:
    """A plot for each coordinate."""
    estimate = quality.estimate
    if not estimate.angles:
        return None
    colours, moved = segment_colours(estimate), coordinate_segments(estimate.model)
    plots = (
        tag(
            "figure.angle",
            tag(
                "figcaption",
                tag("span.name", _chip(colours.get(moved.get(name, ""))), name),
                tag(
                    "span.note" + ".loose" * (name in quality.unresolved), _interval(quality, name)
                ),
            ),
            _plot(),
            data_unit=" m" if name in quality.lengths else "°",
        )
        for name in estimate.angles
    )
    legend = _legend(
        line="estimate",
        band="95% interval" if estimate.angles_std else None,
        hidden="the segment's sensors hidden (darker: more)",
        rejected="a sample rejected",
    )
    about = "Click a plot to see that moment in the player. Zoom to see a narrow band."
    if quality.unresolved:
        about += " A shaded figure is an interval wider than that angle's whole motion."
    return _card("angles", "Angles", about, legend, tag("div.plots", plots))


def residuals(quality: Quality) -> Html | None:
    """A strip for each marker, grouped by segment."""
    if not quality.markers:
        return None
    estimate = quality.estimate
    colours = segment_colours(estimate)
    colour = {label: colours[s.name] for s in estimate.segments for label in s.markers}
    rows = [_residual_row(quality, label, colour.get(label)) for label in quality.markers]
    heads = [tag("th.number", head) for head in ("RMS, mm", "largest", "seen", "rejected")]
    table = tag("table", tag("tr", tag("th", "marker"), tag("th.axis", _plot()), heads), rows)
    legend = _legend(
        heat=f"0 to {1000 * full_scale(quality):g} mm or more", hidden="hidden", rejected="rejected"
    )
    about = (
        "The distance from each marker to the model. A row that is dark throughout is a marker "
        "that fits badly; a dark column is a moment that does."
    )
    return _card("residuals", "Residuals", about, legend, tag("div.scrolls", table))


def provenance(quality: Quality) -> Html:
    """The settings, and what the reader left out."""
    settings = {k: json.dumps(v, default=str) for k, v in quality.estimate.settings.items()}
    source = {"file": quality.recording.source, "unit in the file": quality.recording.units}
    ignored = dict(quality.recording.ignored)
    return tag(
        "section.card",
        _details(f"Labels left out on reading: {len(ignored)}", ignored) if ignored else None,
        _details("Input and settings", {k: v for k, v in source.items() if v} | settings),
    )


def _tree(quality: Quality) -> Html:
    estimate = quality.estimate
    colours, kinds = segment_colours(estimate), _joint_kinds(quality)

    def branch(segment: Segment) -> Html:
        children = [branch(child) for child in estimate.segments if child.parent == segment.name]
        joint = " at ".join(filter(None, (kinds.get(segment.name), segment.joint)))
        line = join(
            tag("span.name", _chip(colours[segment.name]), segment.name),
            tag("span.badge", joint) if joint else None,
            tag("span.note", ", ".join(segment.markers)),
        )
        return tag("li", tag("div", line), tag("ul", children) if children else None)

    roots = (segment for segment in estimate.segments if segment.parent not in colours)
    return tag("ul.tree", map(branch, roots))


def _assignments(quality: Quality) -> Html | None:
    rows = quality.estimate.diagnostics.get("assignments")
    if not rows:
        return None
    colours = segment_colours(quality.estimate)
    lines = [
        tag(
            "tr",
            tag("td", row["label"]),
            tag("td", _chip(colours.get(row["segment"])), row["segment"] or "not used"),
            tag("td", row["landmark"]),
            tag("td", row["basis"]),
        )
        for row in sorted(rows, key=lambda row: [*colours, row["segment"]].index(row["segment"]))
    ]
    heads = tag("tr", (tag("th", head) for head in ("marker", "segment", "landmark", "found by")))
    half = (len(lines) + 1) // 2
    tables = (tag("div.scrolls", tag("table", heads, own)) for own in (lines[:half], lines[half:]))
    about = "Where each marker was put. To change one, edit markers.yaml and give it as --markers."
    return _card("assignments", "Assignments", about, tag("div.columns", tables))


def _joint_kinds(quality: Quality) -> dict[str, str]:
    """Segment -> how it moves on its parent, in a word or two."""
    model = quality.estimate.model
    if model is None:
        return {}
    moved, words = coordinate_segments(model), {}
    for body in model.bodies:
        own = [j for j in model.joints if moved.get(j.coordinates[0]) == body.name]
        own = [joint for joint in own if joint.role == "varying"]
        kinds = "".join(sorted(joint.kind for joint in own))
        words[body.name] = _JOINT_NAMES.get(kinds, f"{sum(j.size for j in own)} coordinates")
    return words


def _bones(quality: Quality) -> Html | None:
    bones = quality.estimate.bones
    if not bones:
        return None
    colours = segment_colours(quality.estimate)
    longest = max(bone.length for bone in bones) or 1.0
    heads = (tag("th", "between"), tag("th"), tag("th.number", "mm"), tag("th.number", "95%"))
    rows = [
        tag(
            "tr",
            tag("td.ends", f"{bone.start} \N{EN DASH} {bone.end}", title=f"on {bone.segment}"),
            tag("td.bars", _bar(bone, colours.get(bone.segment), 1.1 * longest)),
            tag("td.number", f"{1000 * bone.length:.1f}"),
            tag("td.number", _half(bone)),
        )
        for bone in bones
    ]
    about = "Distances between joint centres. " + (
        f"A shaded interval is over {LOOSE_BONE:.0%} of its length, too wide to use: the motion "
        "does not pin a centre down."
        if any(bone.std for bone in bones)
        else "This fit gives no intervals for them."
    )
    table = tag("div.scrolls", tag("table", tag("tr", heads), rows))
    return _card("bones", "Bone lengths", about, table)


def _half(bone: Bone) -> Html:
    half = Z95 * (bone.std or np.nan)
    figure = f"±{rounded(1000 * half)}" if bone.std else rounded(half)
    return tag("span" + ".loose" * bool(half > LOOSE_BONE * bone.length), figure)


def _bar(bone: Bone, colour: str | None, full: float) -> Html:
    half = Z95 * (bone.std or 0.0)
    low, high = max(bone.length - half, 0.0) / full, min((bone.length + half) / full, 1.0)
    return join(
        tag("i.bar", style=f"width:{bone.length / full:.2%};background:{colour or 'grey'}"),
        tag("i.whisker", style=f"left:{low:.2%};width:{high - low:.2%}") if half else None,
    )


def _interval(quality: Quality, name: str) -> str:
    std = quality.estimate.angles_std.get(name)
    if std is None:
        return ""
    scale, unit = (1000.0, " mm") if name in quality.lengths else (np.degrees(1.0), "°")
    sizes = (typical(std[quality.active]), np.fmax.reduce(std))
    usual, widest = (rounded(Z95 * scale * size) for size in sizes)
    return f"±{usual}{unit}, at most ±{widest}{unit}"


def _residual_row(quality: Quality, label: str, colour: str | None) -> Html:
    fit = quality.markers[label]
    seen = f"{100 * fit.seen // quality.recording.frames}%"
    figures = (rounded(1000 * fit.rms), rounded(1000 * fit.largest), seen, f"{fit.rejected:,}")
    return tag(
        "tr",
        tag("td", _chip(colour), label),
        tag("td.strip", _plot()),
        (tag("td.number", figure) for figure in figures),
    )


def _card(name: str, title: str, about: str, *content: Html) -> Html:
    return tag("section.card", tag("h2", title), tag("p.about", about), content, id=name)


def _chip(colour: str | None) -> Html:
    return tag("i.chip", style=f"background:{colour or 'grey'}")


def _plot() -> Html:
    return tag("div.plot", tag("canvas"), tag("i.cursor"))


def _legend(**keys: str | None) -> Html:
    shown = (tag("span", tag(f"i.key.{key}"), text) for key, text in keys.items() if text)
    return tag("p.legend", shown)


def _details(title: str, rows: dict[str, Any]) -> Html:
    cells = (tag("tr", tag("td", key), tag("td.wraps", value)) for key, value in rows.items())
    return tag("details", tag("summary", title), tag("table", cells))
