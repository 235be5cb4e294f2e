"""`kinefit study`: subjects and conditions in; tidy tables and their differences out."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from estimators.quality.words import counted
from experiments.running import job as jobs
from kinefit.analysis.differences import Difference
from kinefit.analysis.results import Measure
from kinefit.errors import InputError
from kinefit.formats.common.folder import check_folder
from kinefit.formats.tabular.tables import write_csv
from kinefit.parallel import spread
from kinefit_app.report.index import Entry, write_index
from kinefit_app.results.results import INDEX
from kinefit_app.study.plan import Job, read_study
from kinefit_app.study.records import read_record, write_job

_PROGRAM = "kinefit_app.study.subject"
_COLUMNS = {
    "measures": ("subject", "condition", "trial", *Measure._fields, "verdict"),
    "differences": ("subject", "condition", "reference", *Difference._fields, "verdict"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY.yaml", help="the subjects, their trials and the options")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    about = "a launcher of Hydra's and its settings, as in hydra/launcher=submitit_slurm"
    add("launcher", nargs="*", metavar="KEY=VALUE", help=about)


def run(arguments: argparse.Namespace) -> int:
    """Fit the subjects that changed, and write the tables. Return 1 if any trial has no result."""
    for word in arguments.launcher:
        if not word.lstrip("+").startswith(("hydra/launcher=", "hydra.launcher.")):
            raise InputError(
                f"{word!r} is no setting of a launcher; options go in the study's file"
            )
    planned, out = read_study(arguments.study), Path(arguments.out).absolute()
    inputs = [arguments.study, *(path for job in planned for path in job.inputs)]
    check_folder(arguments.out, [INDEX, *(f"{name}.csv" for name in _COLUMNS)], inputs)
    digests = {job.subject: job.digest() for job in planned}
    pending = [job for job in planned if not read_record(out / job.subject, digests[job.subject])]
    done = len(planned) - len(pending)
    print(f"{counted(len(planned), 'subject')}, {done} already done", file=sys.stderr)
    _fit(pending, out, arguments.launcher)
    records = {
        job.subject: read_record(out / job.subject, digests[job.subject]) or _failed(job, out)
        for job in planned
    }
    entries = _write(records, out, arguments.study.stem)
    for line in _problems(records):
        print(line)
    fitted = sum(entry.page is not None for entry in entries)
    print(f"{fitted} of {counted(len(entries), 'trial')} fitted; open {Path(arguments.out, INDEX)}")
    return int(fitted < len(entries))


def _fit(pending: Sequence[Job], out: Path, launcher: Sequence[str]) -> None:
    folders = [out / job.subject for job in pending]
    for job, folder in zip(pending, folders, strict=True):
        check_folder(folder, [jobs.LOG], job.inputs)
        write_job(job, folder)
    if launcher and folders:
        from experiments.running.sweep import launch_program  # slow to import

        launch_program(_PROGRAM, folders, launcher, out)
    else:
        list(spread(lambda folder: jobs.run_apart(_PROGRAM, folder), folders))


def _failed(job: Job, out: Path) -> dict[str, Any]:
    """The record of a subject whose process did not finish. The next run tries it again."""
    problem = jobs.failure(out / job.subject)
    trials = [trial._asdict() | {"page": None, "problem": problem} for trial in job.trials]
    return {"trials": trials, "measures": [], "differences": []}


def _write(records: dict[str, Any], out: Path, title: str) -> list[Entry]:
    """Write the two tables and the first page, and return its entries."""
    rows = {
        table: [{"subject": name} | row for name, own in records.items() for row in own[table]]
        for table in _COLUMNS
    }
    entries = [
        Entry(t["name"], t["page"] and out / name / t["page"], name, t["condition"], t["problem"])
        for name, record in records.items()
        for t in record["trials"]
    ]
    for table, names in _COLUMNS.items():
        write_csv(
            out / f"{table}.csv", {name: [row[name] for row in rows[table]] for name in names}
        )
    write_index(out / INDEX, title, entries, rows["differences"])
    return entries


def _problems(records: dict[str, Any]) -> Iterator[str]:
    for subject, record in records.items():
        for trial in record["trials"]:
            if not trial["page"]:
                yield f"not fitted: {subject}, {trial['name']}: {trial['problem']}"
            elif trial["verdict"] == "poor":
                yield f"not to be trusted: {subject}, {trial['name']}; its report says why"
            elif not trial["cycles"]:
                yield f"not measured: {subject}, {trial['name']}: it has no whole cycle"
