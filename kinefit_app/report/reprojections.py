"""The model beside the detections, in each camera's image."""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality, typical
from estimators.quality.views import View, views
from estimators.quality.words import rounded
from kinefit.arrays import Array
from kinefit_app.report.markup import Html, tag
from kinefit_app.report.scene import segment_colours

_STILLS, _MOST_CAMERAS = 6, 12


def reprojections(quality: Quality) -> Html | None:
    """Stills from each camera, and how far each keypoint is from its detections."""
    found = views(quality)[:_MOST_CAMERAS]
    if not found:
        return None
    names = list(dict.fromkeys(name for view in found for name in view.keypoints))
    medians = [dict(zip(v.keypoints, map(typical, v.distances.T), strict=True)) for v in found]
    heads = tag("tr", tag("th", "median, px"), (tag("th.number", name) for name in names))
    rows = (
        tag(
            "tr",
            tag("td", view.name),
            (tag("td.number", rounded(own.get(n, np.nan))) for n in names),
        )
        for view, own in zip(found, medians, strict=True)
    )
    about = (
        "Lines are the model as each camera should see it, and dots the detections. Each row "
        "includes the frame that fits worst. One camera's image says nothing of errors in depth."
    )
    strips = (tag("div.stills", _stills(quality, view)) for view in found)
    table = tag("div.scrolls", tag("table", heads, rows))
    heading = tag("h2", "Reprojections"), tag("p.about", about)
    return tag("section.card", heading, strips, table, id="reprojections")


def _stills(quality: Quality, view: View) -> Iterator[Html]:
    distances = view.distances
    seen = np.isfinite(distances).sum(axis=1)
    if not seen.any():
        return
    worst = int((np.nansum(distances, axis=1) / np.maximum(seen, 1)).argmax())
    shown = np.flatnonzero(seen)
    spaced = shown[np.linspace(0, len(shown) - 1, _STILLS).astype(int)]
    spaced[np.abs(spaced - worst).argmin()] = worst
    times = quality.start + quality.estimate.times - quality.estimate.times[0]
    for k in np.unique(spaced):
        caption = f"{view.name}, {times[k]:.2f} s{', the worst' * bool(k == worst)}"
        yield tag("figure", _still(quality, view, k), tag("figcaption.note", caption))


def _still(quality: Quality, view: View, k: int) -> Html:
    known = np.isfinite(view.distances[k])
    detected, predicted = view.detected[k, known], view.predicted[k, known]
    both = np.vstack([detected, predicted])
    middle, side = (both.max(axis=0) + both.min(axis=0)) / 2, 1.15 * np.ptp(both, axis=0).max() + 1

    def at(point: Array) -> tuple[str, ...]:
        return tuple(f"{value:.1f}" for value in 100 * (point - middle) / side + 50)

    def line(a: Array, b: Array, colour: str, width: float) -> Html:
        (x1, y1), (x2, y2) = at(a), at(b)
        return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_width=width)

    ends = {
        n: p for n, p in zip(view.keypoints, view.predicted[k], strict=True) if np.isfinite(p).all()
    }
    colours, bones = segment_colours(quality.estimate), quality.estimate.bones
    links = [(b.start, b.end, colours.get(b.segment, "grey")) for b in bones]
    links += [(f"{side}Hip", f"{side}Shoulder", "grey") for side in "LR"]
    links += [("LShoulder", "RShoulder", "grey")]
    return tag(
        "svg",
        (line(ends[a], ends[b], colour, 1.6) for a, b, colour in links if a in ends and b in ends),
        (line(a, b, "currentColor", 0.3) for a, b in zip(detected, predicted, strict=True)),
        (tag("circle", cx=at(p)[0], cy=at(p)[1], r=1, fill="currentColor") for p in detected),
        viewBox="0 0 100 100",
        role="img",
        aria_label="the model over the detections",
    )
