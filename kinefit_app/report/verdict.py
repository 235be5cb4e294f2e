"""The top of the page: the answer, the warnings, and the checks behind them."""

from estimators.quality.checks import Check, Moment, checks
from estimators.quality.evidence import Quality
from estimators.quality.findings import findings
from estimators.quality.verdict import answer
from kinefit_app.report.joints import MARKS
from kinefit_app.report.markup import Html, join, tag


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
