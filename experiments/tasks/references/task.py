"""Every method on every real reference that is at hand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import kinefit
from estimators import Automatic, GaussNewtonEKF, Horn, SkeletonLearning, TwoPassEKF
from estimators.functional import SARA, SCoRE
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.kirk import Kirk
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.references import repeats
from experiments.tasks.references.cases import CREDIT, GAIT_LAB, SIMULATED, Case, cases
from experiments.tasks.references.evidence import evidence
from experiments.tasks.references.figure import draw
from experiments.tasks.references.prior import fit_prior
from experiments.tasks.references.scoring import Row, score
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate

SECTIONS = ("pinned", "blind", "repeats")
_NO_ANGLES = ("skeleton_learning, blind", "kirk, blind")
_NOTE = (
    "Labels are shuffled and renamed. Flexion is less an offset. A joint that is missing, or a "
    "recording that is refused, is infinitely off and holds nothing. The gait lab's own error is "
    "added to the intervals on its centres."
)


@dataclass
class References(Task):
    """Centres, knee flexion and their intervals against bone and a gait lab's model.

    Attributes:
        sections: with the segments "pinned"; "blind"; and limb lengths over "repeats".
    """

    sections: Sequence[str] = SECTIONS

    def __post_init__(self) -> None:
        for name in set(self.sections or [""]) - set(SECTIONS):
            raise unknown("section", name, SECTIONS)

    def run(self, context: Context) -> Result:
        every = cases(context.shared, context.seed)
        found = [evidence(case) for case in every] if "pinned" in self.sections else []
        without = cache(lambda lab: fit_prior([own for own in found if own.lab != lab]))
        rows: list[Row] = []
        with one_bar("References", len(every) + 1) as advance:
            for case in every:
                for method, fit in self._methods(case, without):
                    about = {"reference": case.reference, "case": case.name, "method": method}
                    rows += [about | row for row in score(case, _attempt(fit))]
                advance(1)
            if "repeats" in self.sections:
                rows += repeats.repeated_lengths(context.cmu(repeats.TRIALS, [".c3d"]))
            advance(1)
        if not rows:
            raise InputError("none of CMU's repeated trials was found; give shared=DIR")
        table = pd.DataFrame(rows)
        table = table[~(table.method.isin(_NO_ANGLES) & (table.quantity == "flexion_deg"))]
        summary = summarise(table)
        metrics = {
            f"{row.reference}.{row.method}.{row.quantity}.{figure}": getattr(row, figure)
            for row in summary.itertuples()
            for figure in ("median", "held")
            if np.isfinite(getattr(row, figure))
        }
        simulated = every[0].reference == SIMULATED
        return Result(
            table,
            metrics,
            {"references": draw(table)},
            data="simulated" if simulated else f"real: {', '.join(table.reference.unique())}",
            notes=[_NOTE, "No reference was found; give shared=DIR." if simulated else CREDIT],
            tables={"summary": summary},
        )

    def _methods(
        self, case: Case, without: Callable[[str], SkinPrior]
    ) -> Iterator[tuple[str, Callable[[], Estimate]]]:
        if "pinned" in self.sections:
            legs, pins = case.pinned, case.segments
            model = cache(lambda: Automatic(pins).learn([legs]))
            yield "kinefit", lambda: Automatic(pins).estimate(legs)
            yield (
                "kinefit, lab left out",
                lambda: Automatic(pins, skin_prior=without(case.lab)).estimate(legs),
            )
            yield (
                "kinefit, as if rigid",
                lambda: GaussNewtonEKF(model(), mount="rigid").estimate(legs),
            )
            yield "todorov", lambda: GaussNewtonEKF.published(model()).estimate(legs)
            yield "todorov, two passes", lambda: TwoPassEKF(model()).estimate(legs)
            yield "score", lambda: SCoRE(pins).estimate(legs)
            yield "sara", lambda: SARA(pins).estimate(legs)
            yield "horn", lambda: Horn(pins).estimate(legs)
        if "blind" in self.sections:
            yield "kinefit, blind", lambda: Automatic().estimate(case.recording)
            yield "skeleton_learning, blind", lambda: SkeletonLearning().estimate(case.recording)
            yield "kirk, blind", lambda: Kirk().estimate(case.recording)
            if case.reference == GAIT_LAB:
                human = GaussNewtonEKF(kinefit.load_model("human"))
                yield "kinefit, human", lambda: human.estimate(case.recording)


def _attempt(fit: Callable[[], Estimate]) -> Estimate | None:
    try:
        return fit()
    except InputError:
        return None


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """For each reference, quantity and method: its errors, and how its intervals hold."""

    def figures(own: pd.DataFrame) -> pd.Series:
        missing, stated = np.isinf(own.error), own.held.notna().any()
        return pd.Series(
            {
                "count": len(own),
                "missing": missing.sum(),
                "median": own.error.median(),
                "worst": own.error.max(),
                "held": own.held.fillna(0.0).mean() if stated else np.nan,
                "rms_z": own.z_squared.mean() ** 0.5,
            }
        )

    groups = table.groupby(["reference", "quantity", "method"], sort=False)
    return groups[["error", "held", "z_squared"]].apply(figures).reset_index()
