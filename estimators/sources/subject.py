"""What every source of a model gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kinefit.estimate import Estimate
from kinefit.finding import Finding
from kinefit.model import Model
from kinefit.recording import Recording


class Assignment(NamedTuple):
    """Where a marker was put. `basis` is "map", "label", "shape" or "shape, against its label"."""

    label: str
    segment: str | None  # None if it is not used
    landmark: str | None
    basis: str


@dataclass(frozen=True)
class Subject:
    """A model made one subject's own, with where each sensor went and what is in doubt.

    Attributes:
        model: for an estimator to calibrate and track.
        assignments: for each sensor its `label`, `segment`, `landmark` and the `basis` of that.
        warnings: in plain words.
        recordings: the trials as the estimator should see them, where the source changes them,
            and after them any that only calibrate.
        findings: the doubts that lower the verdict.
    """

    model: Model
    assignments: Sequence[Assignment] = ()
    warnings: Sequence[str] = ()
    recordings: Sequence[Recording] = ()
    findings: Sequence[Finding] = ()

    def annotate(self, estimate: Estimate, **more: Any) -> Estimate:
        """The estimate with the warnings, and with `assignments` and `more` as diagnostics."""
        if rows := [assignment._asdict() for assignment in self.assignments]:
            estimate = estimate.replace(
                diagnostics={**estimate.diagnostics, "assignments": rows, **more}
            )
        if estimate.model and estimate.model.adapted:  # other recordings may have other axes
            estimate = estimate.replace(model=estimate.model.replace(adapted=False))
        estimate = with_findings(estimate, self.findings)
        return estimate.replace(warnings=(*self.warnings, *estimate.warnings))


def with_findings(estimate: Estimate, findings: Sequence[Finding]) -> Estimate:
    """The estimate with these findings before its own, for the verdict to read."""
    every = (*findings, *estimate.diagnostics.get("findings", ()))
    diagnostics = {**estimate.diagnostics, "findings": every}
    return estimate.replace(diagnostics=diagnostics) if findings else estimate
