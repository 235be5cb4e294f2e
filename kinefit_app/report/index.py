"""The first page of several trials, or of a study: each verdict, and the angles side by side."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from estimators.quality.words import counted
from kinefit_app.report.digest import read_digest, thinned
from kinefit_app.report.document import fill, write_document
from kinefit_app.report.markup import Html, card, table, tag
from kinefit_app.report.series import other_side

_SCRIPTS = ("tools", "chart", "index")
_BYTES = 4_500_000  # for the curves of all the trials
_PLOTTED = ("name", "subject", "condition", "firstAngle", "times", "percent", "tables")
_FIGURES = ("value", "low", "high", "repeat_low", "repeat_high")
_GRADES = {"good": "good", "fair": "partly in doubt", "poor": "not to be trusted"}


class Entry(NamedTuple):
    """One trial of an index.

    Attributes:
        name: the trial's.
        page: its report, already written; None if it could not be fitted.
        subject, condition: in a study.
        problem: why it could not be fitted.
    """

    name: str
    page: Path | None
    subject: str = ""
    condition: str = ""
    problem: str = ""


def write_index(
    path: Path, title: str, entries: Sequence[Entry], differences: Sequence[Mapping[str, Any]] = ()
) -> None:
    """Write the page that lists some trials, links to their reports and compares their angles.

    Args:
        path: the HTML file.
        title: its heading.
        entries: the trials.
        differences: the rows of a study's differences.csv.
    """
    trials = [_trial(path, entry, _BYTES // len(entries)) for entry in entries]
    grades = Counter(
        _GRADES.get(trial.get("grade", ""), "not checked") for trial in trials if trial
    )
    grades["not fitted"] = trials.count({})
    summary = ", ".join(f"{count} {words}" for words, count in grades.items() if count)
    body = fill(
        "index.html",
        title=title,
        subtitle=f"{counted(len(entries), 'trial')}: {summary}",
        trials=_table(entries, trials),
    )
    units = {name: unit for trial in trials for name, unit in trial.get("units", {}).items()}
    place = {name: i for i, name in enumerate(units)}
    data = {
        "angles": [{"name": n, "unit": u, "twin": other_side(n, units)} for n, u in units.items()],
        "trials": [
            {key: trial[key] for key in _PLOTTED} | {"rows": [place[n] for n in trial["units"]]}
            for trial in trials
            if trial
        ],
        "contrasts": _contrasts(differences),
    }
    write_document(path, title, body, {"data": data}, _SCRIPTS)


def _trial(index: Path, entry: Entry, size: int) -> dict[str, Any]:
    if entry.page is None:
        return {}
    digest = read_digest(entry.page)
    address = quote(os.fsencode(Path(os.path.relpath(entry.page, index.parent)).as_posix()))
    names = {"name": entry.name, "subject": entry.subject, "condition": entry.condition}
    return digest | thinned(digest, size) | names | {"address": address}


def _table(entries: Sequence[Entry], trials: Sequence[Mapping[str, Any]]) -> Html:
    groups = [key for key in ("subject", "condition") if any(getattr(e, key) for e in entries)]

    def row(entry: Entry, trial: Mapping[str, Any]) -> list[Html]:
        name = tag("a.trial", entry.name, href=trial["address"]) if trial else entry.name
        grade = tag(f"span.grade.{trial.get('grade', 'poor')}", trial.get("title", "Not fitted"))
        why = trial.get("advice", entry.problem) if trial.get("grade") != "good" else ""
        return [
            tag("td.name", name),
            *(tag("td", getattr(entry, key)) for key in groups),
            tag("td", trial.get("precision", "").lower(), data_head="precision" if trial else None),
            tag("td.wraps", grade, " ", why),
        ]

    rows = table(["trial", *groups, "precision", "verdict"], map(row, entries, trials), "stacks")
    return card("trials", "Trials", None, rows)


def _contrasts(differences: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The rows of each subject and pair of conditions, without the keys, which take most room."""
    found: dict[tuple[str, str], list[list[Any]]] = {}
    for row in differences:
        title = f"{row['subject']}: {row['condition']} minus {row['reference']}"
        figures = (math.nan if row.get(key) is None else row[key] for key in _FIGURES)
        short = [float(f"{figure:.3g}") if math.isfinite(figure) else None for figure in figures]
        cells = [row["measure"], row["side"], row["unit"], *short]
        found.setdefault((row["subject"], title), []).append(cells)
    return [{"subject": key[0], "title": key[1], "rows": rows} for key, rows in found.items()]
