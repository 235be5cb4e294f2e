"""The top of the page: the answer, the warnings, and the checks behind them."""

from collections.abc import Sequence
from typing import NamedTuple

from kinefit_app.report.checks import Check, Moment, checks
from kinefit_app.report.findings import findings
from kinefit_app.report.joints import MARKS, Grade
from kinefit_app.report.markup import Html, join, tag
from kinefit_app.report.quality import Quality

_FAULTS = {
    "markers": "The model does not follow the markers.",
    "images": "The model does not follow the detections.",
    "frames": "The model loses the markers in many frames.",
    "repairs": "The model fits only by rejecting much of the recording.",
}
_DOUBTS = {
    "markers": "the markers that fit worst",
    "images": "the reprojections",
    "depth": "the standard errors in depth",
    "frames": "the moments that fit worst",
    "repairs": "the rejected samples",
    "samples": "the gaps",
    "skeleton": "the skeleton",
    "joints": "the joints' grades",
    "angles": "the angles with wide intervals",
    "bones": "the bone lengths",
}


class Answer(NamedTuple):
    """The grade of a whole fit, in a few words, and one sentence on what to do."""

    grade: Grade
    title: str
    advice: str


def answer(quality: Quality, found: Sequence[Check]) -> Answer:
    """A fit fails only by its residuals: wide intervals are a true account of weak data."""
    grades = {check.name: check.grade for check in found}
    if grades.get("markers", grades.get("images", "unknown")) == "unknown":
        return Answer(
            "unknown", "Not checked", "No marker can vouch for this fit; judge it by eye."
        )
    if faults := [words for name, words in _FAULTS.items() if grades.get(name) == "poor"]:
        return Answer("poor", "Do not trust this fit", faults[0])
    doubts = [_DOUBTS[name] for name, grade in grades.items() if grade in ("fair", "poor")]
    doubts += ["the warnings on the file"] * bool(quality.recording.warnings)
    if not doubts:
        advice = "Play the motion too: no check knows what your subject looks like."
        return Answer("good", "This fit passes every check", advice)
    listed = " and ".join(filter(None, [", ".join(doubts[:-1]), doubts[-1]]))
    return Answer("fair", "Usable with care", f"Look at {listed}.")


def verdict(quality: Quality) -> Html:
    """The answer with the warnings, then a tile for each check."""
    found, warnings = checks(quality), findings(quality)
    grade, title, advice = answer(quality, found)
    return join(
        tag(
            f"div.verdict.{grade}",
            tag("h2", title),
            tag("p", advice),
            tag("ul", (tag("li", warning) for warning in warnings)) if warnings else None,
        ),
        tag("dl.tiles", (_tile(quality, check) for check in found)),
    )


def _tile(quality: Quality, check: Check) -> Html:
    moments = [_button(quality, moment) for moment in check.moments]
    return tag(
        "div.tile",
        tag("dt", check.question, tag(f"span.grade.{check.grade}", MARKS[check.grade])),
        tag("dd.figure", check.figure),
        tag("dd.note", check.evidence),
        tag("dd.note", "See the worst: ", moments) if moments else None,
    )


def _button(quality: Quality, moment: Moment) -> Html:
    times = quality.recording.times
    at = float(times[moment.frame] - times[0])
    return tag("button.moment", f"{quality.start + at:.2f} s", title=moment.reason, data_time=at)
