"""The sections on the skeleton: its tree, its bone lengths, and where each marker was put."""

import numpy as np

from estimators.quality.evidence import Quality, coordinate_segments
from estimators.quality.precision import LOOSE_BONE
from estimators.quality.words import rounded
from kinefit.estimate import Bone
from kinefit.model import Segment
from kinefit.uncertainty import Z95
from kinefit_app.report.links import linked, pick
from kinefit_app.report.markup import Html, card, chip, join, table, tag
from kinefit_app.report.scene import segment_colours

_JOINT_NAMES = {
    "": "fixed",
    "H": "hinge",
    "HH": "two axes",
    "HHH": "three axes",
    "R": "ball",
    "S": "slider",
    "RT": "free",
}


def tree(quality: Quality) -> Html | None:
    """The segments, each under its parent."""
    estimate = quality.estimate
    if not estimate.segments:
        return None
    colours, kinds = segment_colours(estimate), _joint_kinds(quality)

    def branch(segment: Segment) -> Html:
        children = [branch(child) for child in estimate.segments if child.parent == segment.name]
        kind, joint = kinds.get(segment.name), segment.joint and pick("joint", segment.joint)
        line = join(
            tag("span.name", chip(colours[segment.name]), pick("segment", segment.name)),
            tag("span.badge", kind, " at " * bool(kind and joint), joint) if kind or joint else "",
            (join(" ", _sensor(quality, label)) for label in segment.markers),
        )
        return tag("li", tag("div", line), tag("ul", children) if children else None)

    roots = (segment for segment in estimate.segments if segment.parent not in colours)
    about = "Each segment hangs from the one above it, and carries the markers listed."
    return card("tree", "Skeleton", about, tag("div.scrolls", tag("ul.tree", map(branch, roots))))


def bones(quality: Quality) -> Html | None:
    """The lengths, as figures and as bars."""
    found = quality.estimate.bones
    if not found:
        return None
    colours = segment_colours(quality.estimate)
    longest = max(bone.length for bone in found) or 1.0
    heads = ("between", "", tag("th.number", "mm"), tag("th.number", "95%"))
    rows = (
        [
            tag("td.ends", pick("joint", bone.start), " \N{EN DASH} ", pick("joint", bone.end)),
            tag("td.bars", _bar(bone, colours.get(bone.segment), 1.1 * longest)),
            tag("td.number", f"{1000 * bone.length:.1f}"),
            tag("td.number", _half(bone)),
        ]
        for bone in found
    )
    about = "Distances between joint centres. " + (
        f"A shaded interval is over {LOOSE_BONE:.0%} of its length, too wide to use: the motion "
        "does not pin a centre down."
        if any(bone.std for bone in found)
        else "This fit gives no intervals for them."
    )
    return card("bones", "Bone lengths", about, table(heads, rows))


def assignments(quality: Quality) -> Html | None:
    """Where a template or an imported model put each sensor."""
    found = quality.estimate.diagnostics.get("assignments")
    if not found:
        return None
    colours = segment_colours(quality.estimate)
    rows = (
        [
            tag("td.ends", _sensor(quality, row["label"])),
            join(chip(colours.get(row["segment"])), row["segment"] or "not used"),
            row["landmark"] or "",
            tag("td.ends", row["basis"]),
        ]
        for row in sorted(found, key=lambda row: [*colours, row["segment"]].index(row["segment"]))
    )
    heads = ("sensor", "segment", "landmark", "found by")
    about = "Where each sensor was put. To change one, edit markers.yaml and give it as --markers."
    return card("assignments", "Assignments", about, table(heads, rows))


def _sensor(quality: Quality, label: str) -> Html:
    """Its name, with a note if this trial lacks it."""
    recording = quality.recording
    if label in recording.labels:
        return pick("marker", label)
    if label in recording.orientations or label in recording.gyroscopes:
        return linked(quality, label)
    static = label in quality.estimate.diagnostics.get("static_only", ())
    return tag("span.note", label, " (static trial only)" if static else " (not in this trial)")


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
