"""The top of the page: warnings, and the few figures that say how good the fit is."""

import math
from collections.abc import Iterator

from experiments.report.findings import findings
from experiments.report.markup import Html, join, tag
from experiments.report.quality import Z95, Quality, typical


def verdict(quality: Quality) -> Html:
    """The warnings, then a row of figures."""
    tiles = (
        tag("div.tile", tag("dt", name), tag("dd.figure", figure), tag("dd.note", note))
        for name, figure, note in figures(quality)
    )
    return join(_warnings(quality), tag("dl.tiles", tiles))


def rounded(value: float, significant: int = 2) -> str:
    """A figure to a few significant digits, or to the unit if it is larger; a dash if unknown."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    digits = significant - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(digits, 0), 3)}f}"


def _warnings(quality: Quality) -> Html:
    warnings = findings(quality)
    if not warnings and not quality.errors:
        advice = "This fit predicts no markers, so no residual can vouch for it. Judge it by eye."
        return tag("div.verdict.unchecked", tag("h2", "Not checked"), tag("p", advice))
    if not warnings:
        advice = "No check found a fault. Play the motion to see that the skeleton is yours."
        return tag("div.verdict.clear", tag("h2", "No warnings"), tag("p", advice))
    count = "One thing" if len(warnings) == 1 else f"{len(warnings)} things"
    return tag(
        "div.verdict.warned",
        tag("h2", f"{count} to know before you trust this fit"),
        tag("ul", (tag("li", warning) for warning in warnings)),
    )


def figures(quality: Quality) -> Iterator[tuple[str, str, str]]:
    """(name, figure, note) for each headline figure that the estimate has."""
    estimate, fits = quality.estimate, quality.markers.values()
    if estimate.marker_rms is not None:
        share = estimate.marker_rms / quality.size if quality.size > 0 else math.nan
        note = f"{rounded(100 * share)}% of the body's size"
        yield "Marker RMS", f"{rounded(1000 * estimate.marker_rms, 3)} mm", note
    if estimate.segments:
        note = f"{len(estimate.joints)} joints, {len(estimate.angles)} coordinates"
        yield "Segments", str(len(estimate.segments)), note
    if quality.angle_intervals:
        half = typical(list(quality.angle_intervals.values()))
        yield "Angles", f"±{rounded(half)}°", "median 95% interval"
    else:
        yield "Angles", "no error bars" if estimate.angles else "none", "from this method"
    if stds := [bone.std for bone in estimate.bones if bone.std]:
        yield "Bone lengths", f"±{rounded(1000 * Z95 * typical(stds))} mm", "median 95% interval"
    if fits:
        seen, total = sum(fit.seen for fit in fits), len(fits) * quality.recording.frames
        note = f"{total - seen:,} missing, {sum(fit.rejected for fit in fits):,} rejected"
        yield "Samples seen", f"{math.floor(1000 * seen / total) / 10:g}%", note
