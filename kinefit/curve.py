"""The function by which one joint follows another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError


@dataclass(frozen=True)
class Curve:
    """A piecewise polynomial; by default the identity.

    Attributes:
        pieces: one more than there are knots, each as coefficients from the constant up. A piece
            is a polynomial in the distance from the knot where it starts; the first, in that from
            the knot where it ends. With no knots it is in the argument itself.
        knots: increasing.
    """

    pieces: Sequence[Sequence[float]] = ((0.0, 1.0),)
    knots: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "pieces", tuple(tuple(map(float, p)) for p in self.pieces))
        object.__setattr__(self, "knots", tuple(map(float, self.knots)))
        if len(self.pieces) != len(self.knots) + 1 or not all(self.pieces):
            raise InputError("a curve needs one more piece than it has knots, and none empty")
        if not np.isfinite(np.concatenate([self.knots, *self.pieces])).all():
            raise InputError("a curve's numbers must be finite")
        if (np.diff(self.knots) <= 0).any():
            raise InputError("a curve's knots must increase")

    @property
    def origins(self) -> tuple[float, ...]:
        """Where the argument of each piece is zero."""
        return (self.knots[0], *self.knots) if self.knots else (0.0,)

    def table(self, terms: int = 0) -> Array:
        """(pieces, 1 + terms or more): each piece's origin, then its coefficients."""
        table = np.zeros((len(self.pieces), 1 + max(terms, *map(len, self.pieces))))
        for row, origin, piece in zip(table, self.origins, self.pieces, strict=True):
            row[: 1 + len(piece)] = origin, *piece
        return table

    def times(self, factor: float) -> Curve:
        """The curve multiplied by a number."""
        return Curve([[factor * term for term in piece] for piece in self.pieces], self.knots)

    def __call__(self, x: Array) -> Array:
        origin, *terms = self.table()[np.searchsorted(self.knots, x, side="right")].T
        return np.polynomial.polynomial.polyval(x - origin, terms, tensor=False)
