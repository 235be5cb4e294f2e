"""Fitting one subject of a study. It is a program, which gets the subject's folder."""

import json
import sys
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from numpy.linalg import LinAlgError

from estimators.fitting.options import Options
from estimators.fitting.pipeline import fit_trials
from estimators.quality.evidence import Quality
from kinefit.analysis.cycles import cut_cycles
from kinefit.analysis.differences import compare
from kinefit.analysis.results import Cycles
from kinefit.errors import InputError
from kinefit.formats.common.folder import plain_json, staged
from kinefit_app.results.results import REPORT, Results
from kinefit_app.study.plan import Job, Trial
from kinefit_app.study.records import FORMAT_VERSION, JOB, RECORD

_FAILURES = (InputError, OSError, ArithmeticError, LinAlgError)
_VERDICTS = ("poor", "fair", "unknown", "good")  # the worst first


def fit_subject(job: Job, folder: Path) -> None:
    """Fit the trials together, and write their results and the subject's record."""
    digest = job.digest()
    fits, problems = _fit_what_can_be([t for t in job.trials if not t.problem], job.options)
    measured = {trial: found for trial, fit in fits.items() if (found := _cycles(fit))}
    verdicts = {trial: fit.estimate.verdict for trial, fit in fits.items()}
    record = {
        "format_version": FORMAT_VERSION,
        "digest": digest,
        "trials": [
            {
                "name": trial.name,
                "condition": trial.condition,
                "page": f"{trial.name}/{REPORT}" if trial in fits else None,
                "problem": trial.problem or problems.get(trial, ""),
                "verdict": verdicts.get(trial),
                "cycles": len(measured[trial].cycles) if trial in measured else 0,
            }
            for trial in job.trials
        ],
        "measures": [
            {"condition": t.condition, "trial": t.name, **row._asdict(), "verdict": verdicts[t]}
            for t, cycles in measured.items()
            for row in cycles.measures
        ],
        "differences": list(_differences(job.conditions, measured, verdicts)),
    }
    names = [trial.name for trial in fits]
    results = Results(folder, [Path(t.path) for t in fits], job.exports, study_names=names)
    with staged(folder, job.inputs) as stage:
        if fits:
            print(results.write(stage, list(fits.values())))
        (stage / RECORD).write_text(json.dumps(plain_json(record)), encoding="utf-8")


def _fit_what_can_be(
    trials: Sequence[Trial], given: dict[str, Any]
) -> tuple[dict[Trial, Quality], dict[Trial, str]]:
    """The fits, and why each other trial has none.

    If the trials fail together, those go that fail alone. If the rest still fail together, as when
    one is of another person, the one goes without which they fit.
    """
    options = Options.checked(given)

    def attempt(some: Sequence[Trial]) -> dict[Trial, Quality] | str:
        try:
            return dict(zip(some, fit_trials([t.path for t in some], options), strict=True))
        except _FAILURES as error:
            return str(error)

    if isinstance(found := attempt(trials) if trials else {}, dict):
        return found, {}
    alone = {t: found if len(trials) == 1 else attempt([t]) for t in trials}
    problems = {trial: why for trial, why in alone.items() if isinstance(why, str)}
    rest = [trial for trial in trials if trial not in problems]
    if problems and isinstance(found := attempt(rest) if rest else {}, dict):
        return found, problems
    for odd in rest if len(rest) > 2 else ():
        if isinstance(others := attempt([t for t in rest if t != odd]), dict):
            return others, problems | {odd: found}
    return {}, problems | dict.fromkeys(rest, found)


def _cycles(fit: Quality) -> Cycles | None:
    """The strides. Without gait, the whole trial is one cycle."""
    estimate = fit.estimate
    if estimate.gait is None and estimate.angles and len(estimate.times) > 1:
        return cut_cycles(estimate, estimate.times[[0, -1]])
    return estimate.gait


def _differences(
    conditions: Sequence[str], measured: dict[Trial, Cycles], verdicts: dict[Trial, Any]
) -> Iterator[dict[str, Any]]:
    """Each condition less each earlier one, with the worst verdict among the trials of the two."""
    for reference, condition in combinations(conditions, 2):
        base, own = ([t for t in measured if t.condition == c] for c in (reference, condition))
        for row in compare([measured[t] for t in own], [measured[t] for t in base]):
            worst = min((verdicts[t] for t in base + own), key=_VERDICTS.index)
            yield {
                "condition": condition,
                "reference": reference,
                **row._asdict(),
                "verdict": worst,
            }


def _main(folder: Path) -> int:
    plain = json.loads((folder / JOB).read_bytes())["job"]
    try:
        fit_subject(Job(**plain | {"trials": [Trial(*row) for row in plain["trials"]]}), folder)
    except _FAILURES as error:
        print(f"kinefit: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(_main(Path(sys.argv[1])))
