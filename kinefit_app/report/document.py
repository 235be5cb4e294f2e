"""One HTML file that holds its own style, scripts and data."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import kinefit
from kinefit_app.report.markup import Html, join, tag


def fill(template: str, **parts: Any) -> Html:
    """One of the HTML files among the assets, with text or markup for each `$name` in it."""
    return Html(Template(_asset(template)).substitute({k: join(v) for k, v in parts.items()}))


def write_document(
    path: Path, title: str, body: Html, data: Mapping[str, Any], scripts: Sequence[str]
) -> None:
    """Write a page. Each entry of `data` becomes a line of JSON with that id."""
    blocks = (
        join(tag("script", _json(value), id=name, type="application/json"), "\n")
        for name, value in data.items()
    )
    page = fill(
        "document.html",
        title=title,
        style=Html(_asset("page.css")),
        body=body,
        version=kinefit.__version__,
        data=blocks,
        script=Html("\n".join(_asset(f"{name}.js") for name in scripts)),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def read_data(path: Path, name: str) -> Any:
    """One entry of a page's data, or None if it has none of that name."""
    opening = f'<script id="{name}" type="application/json">'
    with path.open(encoding="utf-8") as lines:
        found = next((line for line in lines if line.startswith(opening)), None)
    return found and json.loads(found.removeprefix(opening).removesuffix("</script>\n"))


def _json(value: Any) -> Html:
    return Html(json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"))


def _asset(name: str) -> str:
    return files("kinefit_app.report").joinpath("assets", name).read_text(encoding="utf-8")
