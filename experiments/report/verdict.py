"""The top of the page: the answer, the warnings, and the checks behind them."""

from collections.abc import Sequence
from typing import NamedTuple

from experiments.report.checks import Check, Grade, Moment, checks
from experiments.report.findings import findings
from experiments.report.markup import Html, join, tag
from experiments.report.quality import Quality

_MARKS = {"good": "✓ yes", "fair": "! partly", "poor": "✕ no", "unknown": "? unknown"}
_FAULTS = {
    "markers": "the model does not follow the markers",
    "frames": "the model loses the markers in many frames",
}
_DOUBTS = {
    "markers": "the markers that fit worst",
    "frames": "the moments that fit worst",
    "samples": "the gaps",
    "skeleton": "the skeleton",
    "angles": "the angles with wide intervals",
    "bones": "the bone lengths",
}


class Answer(NamedTuple):
    """The grade of a whole fit, and one sentence on it."""

    grade: Grade
    words: str


def answer(quality: Quality, found: Sequence[Check]) -> Answer:
    """A fit fails only by its residuals: wide intervals are a true account of weak data."""
    grades = {check.name: check.grade for check in found}
    if grades.get("markers", "unknown") == "unknown":
        return Answer("unknown", "Not checked: no residual can vouch for this fit. Judge it by eye")
    if faults := [words for name, words in _FAULTS.items() if grades.get(name) == "poor"]:
        return Answer("poor", f"Do not trust this fit: {faults[0]}")
    doubts = [_DOUBTS[name] for name, grade in grades.items() if grade in ("fair", "poor")]
    doubts += ["the warnings on the file"] * bool(quality.recording.warnings)
    if not doubts:
        return Answer("good", "This fit passes every check")
    listed = " and ".join(filter(None, [", ".join(doubts[:-1]), doubts[-1]]))
    return Answer("fair", f"Usable with care: look at {listed}")


def verdict(quality: Quality) -> Html:
    """The answer with the warnings, then a tile for each check."""
    found, warnings = checks(quality), findings(quality)
    grade, words = answer(quality, found)
    advice = "No check knows your subject, so play the motion to see that the skeleton is right."
    return join(
        tag(
            f"div.verdict.{grade}",
            tag("h2", words),
            tag("ul", (tag("li", warning) for warning in warnings)) if warnings else None,
            tag("p", advice) if grade == "good" and not warnings else None,
        ),
        tag("dl.tiles", (_tile(quality, check) for check in found)),
    )


def _tile(quality: Quality, check: Check) -> Html:
    moments = [_button(quality, moment) for moment in check.moments]
    return tag(
        "div.tile",
        tag("dt", check.question, tag(f"span.grade.{check.grade}", _MARKS[check.grade])),
        tag("dd.figure", check.figure),
        tag("dd.note", check.evidence),
        tag("dd.note", "See the worst: ", moments) if moments else None,
    )


def _button(quality: Quality, moment: Moment) -> Html:
    times = quality.recording.times
    at = float(times[moment.frame] - times[0])
    return tag("button.moment", f"{quality.start + at:.2f} s", title=moment.reason, data_time=at)
