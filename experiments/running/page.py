"""A result for people to read: one self-contained page, and a few lines for the terminal."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.task import VERDICTS, Result

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-size: 14px }
.wide { overflow-x: auto }
th, td { border-bottom: 1px solid #ccc; padding: .3em .7em; text-align: left; vertical-align: top }
td:last-child, .wide td { white-space: nowrap }
.missed { background: #fbe3df; font-weight: 600 }
figure { margin: 2em 0 } img { max-width: 100% } figcaption { font-weight: 600 }
"""


def render_page(result: Result, identity: Mapping[str, Any], folder: Path) -> str:
    """The HTML of a result whose figures are already in `folder`."""
    title = escape(str(identity["experiment"]))
    about = f"Seed {identity['seed']}, {identity['size']} size. Data: {result.data}."
    parts = [f"<h1>{title}</h1>", f"<p>{escape(about)}</p>"]
    if result.claims:
        parts += ["<h2>Published and ours</h2>", f"<p>{_tally(result)}</p>", _claims_table(result)]
    for stem, table in result.tables.items():
        parts += [f"<h2>{escape(stem)}</h2>", _table(table)]
    if not (result.claims or result.tables):
        parts.append(
            _table(pd.DataFrame(list(result.metrics.items()), columns=["metric", "value"]))
        )
    parts += ["<ul>", *(f"<li>{escape(note)}</li>" for note in result.notes), "</ul>"]
    for stem in result.figures:
        picture = b64encode((folder / f"{stem}.png").read_bytes()).decode()
        parts.append(
            f'<figure><figcaption>{escape(stem)}</figcaption><img alt="{escape(stem)}" '
            f'src="data:image/png;base64,{picture}"></figure>'
        )
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    return "\n".join(['<!doctype html><html lang="en">', head, *parts, "</html>\n"])


def _tally(result: Result) -> str:
    counts = Counter(claim.verdict for claim in result.claims)
    return "Claims: " + ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v]) + "."


def _claims_table(result: Result) -> str:
    heads = ("source", "quantity", "published", "ours", "condition", "verdict")
    lines = ["<table><tr>" + "".join(f"<th>{head}</th>" for head in heads) + "</tr>"]
    for claim in result.claims:
        cells = "".join(f"<td>{escape(str(getattr(claim, head)))}</td>" for head in heads)
        missed = claim.reproduced is not None and not claim.reproduced
        lines.append(f'<tr class="missed">{cells}</tr>' if missed else f"<tr>{cells}</tr>")
    return "\n".join([*lines, "</table>"])


def _table(table: pd.DataFrame) -> str:
    shown = table.map(_shown).rename(columns=lambda name: str(name).replace("_", " "))
    cells = shown.rename_axis(columns=None).to_html(index=False, border=0, justify="left")
    return f'<div class="wide">{cells}</div>'


def _shown(value: Any) -> str:
    if value is None or (isinstance(value, Real) and value != value):
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def render_text(result: Result) -> str:
    """The data, the tables or else the metrics, the claims and the notes."""
    lines = [f"data: {result.data}"]
    lines += [table.map(_shown).to_string(index=False) for table in result.tables.values()]
    if not result.tables:
        simple = {k: v for k, v in result.metrics.items() if not isinstance(v, Mapping)}
        lines += [f"{name}: {_shown(value)}" for name, value in simple.items()]
    lines += [
        f"[{c.verdict}] {c.source}, {c.quantity}: published {c.published}; ours {c.ours}"
        + f" ({c.condition})" * bool(c.condition)
        for c in result.claims
    ]
    lines += [_tally(result)] * (len(result.claims) > 1)
    return "\n".join([*lines, *(f"note: {note}" for note in result.notes)])
