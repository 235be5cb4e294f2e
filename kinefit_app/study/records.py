"""What passes through a subject's folder: its job going in, and its record coming out."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from kinefit_app.study.plan import Job

FORMAT_VERSION = 1
JOB, RECORD = "job.json", "subject.json"


def write_job(job: Job, folder: Path) -> None:
    """Leave the job where the program that fits a subject will look."""
    folder.mkdir(parents=True, exist_ok=True)
    content = {"format_version": FORMAT_VERSION, "job": asdict(job)}
    (folder / JOB).write_text(json.dumps(content, indent=2), encoding="utf-8")


def read_record(folder: Path, digest: str) -> dict[str, Any] | None:
    """A subject's trials, measures and differences, if they are of this job and still whole."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        current = (record["format_version"], record["digest"]) == (FORMAT_VERSION, digest)
        pages = [folder / trial["page"] for trial in record["trials"] if trial["page"]]
        lists = [json.loads(page.with_name("summary.json").read_bytes())["files"] for page in pages]
        whole = all((folder / name).is_file() for names in lists for name in names)
        return record if current and whole else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
