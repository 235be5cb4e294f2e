"""Figures and lists as a sentence has them."""

import math


def rounded(value: float, significant: int = 2) -> str:
    """A figure to a few significant digits, or to the unit if it is larger; a dash if unknown."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    digits = significant - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(digits, 0), 3)}f}"


def percent(share: float) -> str:
    """A share, which reads 100% only if it is the whole."""
    if 0.1 < share <= 1:
        return f"{math.floor(1000 * share) / 10:g}%"
    return f"{rounded(100 * share)}%"


def counted(count: int, one: str, several: str | None = None) -> str:
    """A count with its noun."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def sentence(text: str) -> str:
    """A reader's note with a full stop, and a capital if it starts with a plain word."""
    first = text.split(" ", 1)[0]
    text = text[:1].upper() + text[1:] if first.isalpha() and first.islower() else text
    return text if text.endswith(".") else f"{text}."
