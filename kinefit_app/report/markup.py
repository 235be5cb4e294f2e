"""HTML in which text stays text."""

from collections.abc import Iterable
from html import escape
from typing import Any


class Html(str):
    """Markup that is safe to write as it is. Every other string gets escaped."""


def join(*children: Any) -> Html:
    """Markup from text, markup and iterables of either. None is left out."""
    return Html("".join(map(_render, children)))


def tag(name: str, *children: Any, **attributes: Any) -> Html:
    """An element. "td.number" gives it a class, and `data_x` stands for `data-x`."""
    name, *classes = name.split(".")
    attributes = {"class": " ".join(classes) or None, **attributes}
    written = "".join(
        f' {key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(*children)}</{name}>")


def card(name: str, title: str, about: str | None, *content: Any) -> Html:
    """A section with its id, its heading and a sentence or two on how to read it."""
    heading = tag("h2", title), tag("p.about", about) if about else None
    return tag("section.card", heading, content, id=name)


def table(heads: Iterable[str], rows: Iterable[Iterable[str]], style: str = "") -> Html:
    """A table of cells, or of plain text. With the style "stacks", narrow screens list each row."""

    def cells(name: str, row: Iterable[str]) -> Html:
        made = ((cell, isinstance(cell, Html) and cell.startswith(f"<{name}")) for cell in row)
        return tag("tr", (cell if is_cell else tag(name, cell) for cell, is_cell in made))

    body = tag("thead", cells("th", heads)), tag("tbody", (cells("td", row) for row in rows))
    return tag("div.scrolls", tag(f"table.{style}".rstrip("."), body))


def legend(**keys: str | None) -> Html:
    """What each mark means. A keyword names the mark's style."""
    shown = (tag("span", tag(f"i.key.{key}"), text) for key, text in keys.items() if text)
    return tag("p.legend", shown)


def chip(colour: str | None) -> Html:
    """A dot in a segment's colour."""
    return tag("i.chip", style=f"background:{colour or 'grey'}")


def _render(child: Any) -> str:
    if child is None or isinstance(child, Html):
        return child or ""
    if isinstance(child, Iterable) and not isinstance(child, str):
        return join(*child)
    return escape(str(child))
