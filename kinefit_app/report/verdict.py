"""The answer at the top of the page, and the findings, warnings and checks behind it."""

from estimators.quality.checks import precision_checks, verdict_checks
from estimators.quality.evidence import Quality
from estimators.quality.findings import Check
from estimators.quality.verdict import answer, findings, precision
from estimators.quality.warnings import warnings
from estimators.quality.words import counted
from kinefit.finding import Finding
from kinefit_app.report.joints import MARKS
from kinefit_app.report.links import linked, moment, pick, stretches
from kinefit_app.report.markup import Html, card, join, table, tag

_MOST_DOUBTS = 300


def headline(quality: Quality) -> str:
    """The verdict's first reason, or its advice if nothing is wrong."""
    found = findings(quality)
    return found[0].cause if found else answer(quality).advice


def verdict(quality: Quality) -> Html:
    """A line for the verdict and one for the precision, each with a link to its evidence."""
    judged, precise = answer(quality), precision(quality)
    counts = {"finding": len(findings(quality)), "warning": len(warnings(quality))}
    more = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    links = [tag("a", more, href="#warnings")] if more else []
    if unsure := quality.estimate.diagnostics.get("doubts"):
        text = f"{counted(len(unsure), 'stretch', 'stretches')} in doubt"
        links.append(tag("a", text, href="#doubts"))
    return tag(
        f"div.verdict.{judged.grade}",
        tag("p", tag("strong", f"{judged.title}. "), linked(quality, headline(quality))),
        tag("span", (join(" ", link) for link in links)),
        tag("p", tag("strong", f"Precision: {precise.title.lower()}. "), precise.advice),
        tag("span", tag("a", "checks", href="#checks")),
    )


def doubts(quality: Quality) -> Html | None:
    """The findings, which lower the verdict, and then the warnings, which do not."""
    found = [_finding(quality, finding) for finding in findings(quality)]
    notes = [tag("li", linked(quality, warning)) for warning in warnings(quality)]
    if not found and not notes:
        return None
    title = "Findings and warnings" if found and notes else "Findings" if found else "Warnings"
    return card("warnings", title, None, found, tag("ul.sentences", notes) if notes else None)


def doubtful_labels(quality: Quality) -> Html | None:
    """The stretches in which the labelling was not sure, those that the fit rests on first."""
    found = sorted(quality.estimate.diagnostics.get("doubts", ()), key=lambda d: not d["fitted"])
    if not found:
        return None
    rows = (
        [
            tag("td", moment(quality, doubt["first"], doubt["last"], doubt["labels"][0])),
            tag("td", (join(pick("marker", label), " ") for label in doubt["labels"])),
            tag("td.wraps", linked(quality, doubt["reason"])),
        ]
        for doubt in found[:_MOST_DOUBTS]
    )
    about = "Press a time to see that stretch, with the marker chosen in the view."
    if len(found) > _MOST_DOUBTS:
        about += f" These are the first {_MOST_DOUBTS} of {len(found):,}; summary.json has all."
    listing = tag("div.long", table(("when", "markers", "why"), rows, "stacks"))
    return card("doubts", "Labels in doubt", about, listing)


def tiles(quality: Quality) -> Html:
    """A tile for each check."""
    checks = (*verdict_checks(quality), *precision_checks(quality))
    return tag("dl.tiles", (_tile(quality, check) for check in checks), id="checks")


def _finding(quality: Quality, finding: Finding) -> Html:
    unsaid = [name for name in finding.names if name not in finding.cause]
    when = stretches(quality, finding.times, " ".join(finding.names))
    return tag(
        f"p.finding.{finding.grade}",
        linked(quality, f"{finding.cause} {finding.remedy}"),
        join(" Concerns: ", linked(quality, ", ".join(unsaid)), ".") if unsaid else None,
        join(" When: ", when) if when else None,
    )


def _tile(quality: Quality, check: Check) -> Html:
    moments = [moment(quality, worst.frame, worst.frame, worst.reason) for worst in check.moments]
    return tag(
        "div.tile",
        tag("dt", check.question, tag(f"span.grade.{check.grade}", MARKS[check.grade])),
        tag("dd.figure", check.figure),
        tag("dd.note", linked(quality, check.evidence)),
        tag("dd.note", "See the worst: ", moments) if moments else None,
    )
