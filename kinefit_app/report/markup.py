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


def _render(child: Any) -> str:
    if child is None or isinstance(child, Html):
        return child or ""
    if isinstance(child, Iterable) and not isinstance(child, str):
        return join(*child)
    return escape(str(child))
