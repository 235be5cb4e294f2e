"""Two answers on a whole fit: is anything wrong, and how precise is it?"""

from typing import NamedTuple

from estimators.quality.checks import precision_checks, verdict_checks
from estimators.quality.evidence import Quality, typical
from estimators.quality.findings import Grade, worst
from estimators.quality.joints import joint_grades
from estimators.quality.words import counted, rounded
from kinefit.errors import listed
from kinefit.estimate import Estimate
from kinefit.finding import Finding
from kinefit.recording import Recording

_MEASURED = {"markers", "images", "sensors"}  # the checks that compare a result with its data


class Answer(NamedTuple):
    """A grade, the same in a few words, and a sentence or two more."""

    grade: Grade
    title: str
    advice: str


def findings(quality: Quality) -> tuple[Finding, ...]:
    """All that is wrong, then all that is in doubt."""
    found = (finding for check in verdict_checks(quality) for finding in check.findings)
    return tuple(sorted(found, key=lambda finding: finding.grade != "poor"))


def answer(quality: Quality) -> Answer:
    """The verdict: the grade of the worst finding, or good if there is none."""
    if found := findings(quality):
        grade = worst([finding.grade for finding in found])
        title = "Do not trust this fit" if grade == "poor" else "Part of this fit is in doubt"
        more = f" There {'is' if len(found) == 2 else 'are'} {len(found) - 1} more."
        return Answer(grade, title, f"{found[0]}{more * (len(found) > 1)}")
    if not _MEASURED & {check.name for check in verdict_checks(quality)}:
        return Answer("unknown", "Not checked", "It predicts no measurement; judge it by eye.")
    advice = "Play the motion too: no check knows what your subject did."
    if unused := quality.unused:
        advice = f"Not used, and so not checked: {listed(unused, 4)}."
    return Answer("good", "Nothing wrong was found", advice)


def precision(quality: Quality) -> Answer:
    """The worst grade of the intervals' checks, with their usual widths."""
    graded = [check.grade for check in precision_checks(quality) if check.grade != "unknown"]
    if answer(quality).grade == "poor":
        return Answer("unknown", "Unknown", "The intervals of a wrong fit mean nothing.")
    if not graded:
        return Answer("unknown", "Unknown", "This fit gives no intervals to grade.")
    grade = worst(graded)
    title = {"good": "High", "fair": "Moderate", "poor": "Low"}[grade]
    if not (moving := [joint for joint in joint_grades(quality) if joint.grade != "unknown"]):
        evidence = (
            f"{check.figure}. {check.evidence}"
            for check in precision_checks(quality)
            if check.grade == grade
        )
        return Answer(grade, title, next(evidence))
    angle = rounded(typical([joint.angles[0].half for joint in moving]))
    centre = typical([joint.centre for joint in moving])
    centres = f", and the centre to ±{rounded(1000 * centre)} mm" if centre > 0 else ""
    advice = (
        f"In the median of {counted(len(moving), 'moving joint')}, the main angle is known to "
        f"±{angle}°{centres} (95%)."
    )
    return Answer(grade, title, advice)


def judged(estimate: Estimate, recording: Recording) -> Quality:
    """The evidence on a fit, whose estimate now carries its verdict, precision and findings."""
    quality = Quality(estimate, recording)
    estimate = estimate.replace(
        verdict=answer(quality).grade,
        precision=precision(quality).grade,
        findings=findings(quality),
    )
    object.__setattr__(quality, "estimate", estimate)  # which keeps all that has been worked out
    return quality
