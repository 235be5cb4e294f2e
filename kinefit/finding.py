"""Something that is wrong with a result, or in doubt."""

from dataclasses import dataclass

from kinefit.errors import listed


@dataclass(frozen=True)
class Finding:
    """One reason not to call a fit good. As text, it is its cause, its times and its remedy.

    Attributes:
        check: the check that it belongs to, a key of `checks` in summary.json.
        grade: "fair" if the named part or stretch is in doubt, "poor" if the result is wrong.
        cause: whole sentences on what was seen, and what makes that happen.
        remedy: whole sentences on what to do.
        names: the angles, joints, markers, sensors or cameras, as the tables name them.
        times: the first and last second of each stretch, on the clock of the tables' `time`.
            There are none if it holds for the whole trial.
    """

    check: str
    grade: str
    cause: str
    remedy: str
    names: tuple[str, ...] = ()
    times: tuple[tuple[float, float], ...] = ()

    def __str__(self) -> str:
        spans = [f"{a:.2f} s" if a == b else f"{a:.2f} to {b:.2f} s" for a, b in self.times]
        when = f" When: {listed(spans, 4)}." if spans else ""
        return f"{self.cause}{when} {self.remedy}"
