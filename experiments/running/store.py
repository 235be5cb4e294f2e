"""The files of one run."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import kinefit
from experiments import style
from experiments.running.page import render_page
from experiments.task import Result
from kinefit.errors import InputError
from kinefit.formats.common.cells import as_text
from kinefit.formats.common.folder import plain_json, write_summary

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "geomstats", "pandas", "hydra-core")


def store(result: Result, config: Mapping[str, Any], seconds: float, folder: Path) -> None:
    """Write results.csv, metrics.json, config.yaml, the figures, index.html and summary.json."""
    write_table(pd.DataFrame(result.rows), folder / "results.csv")
    identity = show(result, config, folder)
    findings = {"data": result.data, "metrics": result.metrics, "notes": list(result.notes)}
    claims = [asdict(claim) | {"verdict": claim.verdict} for claim in result.claims]
    write_json({**identity, **findings, "claims": claims}, folder / "metrics.json")
    settings = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(settings, encoding="utf-8")
    cost = {"cpu_seconds": seconds, "versions": versions()}
    write_summary(folder, identity | cost | {"complete": not result.incomplete})


def show(result: Result, config: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Write the tables, the figures and index.html, and return what names the run."""
    for stem, table in {**result.tables, **result.details}.items():
        write_table(pd.DataFrame(table), folder / f"{stem}.csv")
    for stem, figure in result.figures.items():
        figure.savefig(folder / f"{stem}.png")
        figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})
        write_table(style.numbers(figure), folder / f"{stem}_numbers.csv")
    name = config["names"]["experiment"]
    identity = {"experiment": name, "seed": config["seed"], "size": config["size"]}
    (folder / "index.html").write_text(render_page(result, identity, folder), encoding="utf-8")
    return identity


def versions() -> dict[str, str]:
    """The software that the numbers depend on."""
    own = {"kinefit": kinefit.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES} | {"platform": platform.platform()}


def write_table(table: pd.DataFrame, path: Path) -> None:
    """A CSV file in which text stays text in a spreadsheet."""
    table.map(_inert).rename(columns=_inert).to_csv(path, index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    return as_text(cell) if isinstance(cell, str) else cell


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Strict, versioned JSON; a number that is not finite becomes null."""
    text = json.dumps(plain_json({"format_version": FORMAT_VERSION, **content}), indent=2)
    path.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """What `write_json` wrote."""
    content = json.loads(path.read_text(encoding="utf-8"))
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer kinefit; upgrade, or choose another out")
    return content
