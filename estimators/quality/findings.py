"""What every check gives: a question, its figure, and the findings that set its grade."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from kinefit.errors import listed
from kinefit.finding import Finding

Grade = Literal["good", "fair", "poor", "unknown"]


class Moment(NamedTuple):
    """A frame worth a look, and why."""

    frame: int
    reason: str


class Check(NamedTuple):
    """One question and its answer. `name` is its key in summary.json."""

    name: str
    question: str
    grade: Grade
    figure: str
    evidence: str
    moments: tuple[Moment, ...] = ()
    findings: tuple[Finding, ...] = ()


def checked(
    name: str, question: str, figure: str, evidence: str, found: Iterable[Finding]
) -> Check:
    """A check whose grade is that of its worst finding. `evidence` stands if there is none."""
    findings = tuple(found)
    evidence = " ".join(finding.cause for finding in findings) or evidence
    return Check(name, question, worst([f.grade for f in findings]), figure, evidence, (), findings)


def merged(found: Sequence[Finding]) -> list[Finding]:
    """Findings of one kind as one: the first of the worst, which also names the others' parts."""
    if len(found) < 2:
        return list(found)
    first, *others = sorted(found, key=lambda finding: finding.grade != "poor")
    cause = f"{first.cause} The like is seen at {listed([own.names[0] for own in others], 4)}."
    names = dict.fromkeys(name for own in (first, *others) for name in own.names)
    times: list[tuple[float, float]] = []
    for start, stop in sorted(span for own in found for span in own.times):
        joins = times and start <= times[-1][1]
        times.append((times[-1][0], max(stop, times.pop()[1])) if joins else (start, stop))
    return [replace(first, cause=cause, names=tuple(names), times=tuple(times))]


def worst(grades: Sequence[str]) -> Grade:
    """The worst of some grades. It is good if none is fair or poor."""
    return "poor" if "poor" in grades else "fair" if "fair" in grades else "good"


def grade_of(value: float, limits: tuple[float, float]) -> Grade:
    """By the most that is good, and the most that is fair."""
    if np.isnan(value):
        return "unknown"
    return "good" if value <= limits[0] else "fair" if value <= limits[1] else "poor"
