"""The grade of a whole fit, from its checks."""

from collections.abc import Sequence
from typing import NamedTuple

from estimators.quality.checks import Check, checks
from estimators.quality.evidence import Quality
from estimators.quality.joints import Grade
from kinefit.estimate import Estimate
from kinefit.recording import Recording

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


def judged(estimate: Estimate, recording: Recording) -> Quality:
    """The evidence on a fit, whose estimate now carries its verdict."""
    quality = Quality(estimate, recording)
    estimate = estimate.replace(verdict=answer(quality, checks(quality)).grade)
    object.__setattr__(quality, "estimate", estimate)  # which keeps all that has been worked out
    return quality
