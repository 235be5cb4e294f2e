"""Dense algebra for the small matrices of one frame, where LAPACK's overhead would dominate.

Sizes are padded to a multiple of `PANEL`, so that all work is done by rank-8 updates of whole rows.
"""

import math

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel

PANEL = 8
_SMALLEST_PIVOT = 1e-14  # relative to the diagonal; anything below is rounding error


def padded(size: int) -> int:
    """The next multiple of `PANEL`."""
    return -(-size // PANEL) * PANEL


@inner_kernel
def copy(source: Array, target: Array) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@inner_kernel
def transpose(source: Array, target: Array) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[j, i]


@inner_kernel
def mirror(matrix: Array) -> None:
    """Copy the lower triangle onto the upper."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@inner_kernel
def clear(matrix: Array) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@inner_kernel
def apply(matrix: Array, vector: Array, result: Array) -> float:
    """result = M v over the length of v. Returns v' M v."""
    quadratic = 0.0
    for i in range(len(vector)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        result[i] = total
        quadratic += total * vector[i]
    return quadratic


@inner_kernel
def add_product(left: Array, right: Array, total: Array) -> None:
    """total += left' right."""
    for start in range(0, len(left), PANEL):
        a, b = left[start : start + PANEL], right[start : start + PANEL]
        for i in range(total.shape[0]):
            a0, a1, a2, a3 = a[0, i], a[1, i], a[2, i], a[3, i]
            a4, a5, a6, a7 = a[4, i], a[5, i], a[6, i], a[7, i]
            for j in range(total.shape[1]):
                low = a0 * b[0, j] + a1 * b[1, j] + a2 * b[2, j] + a3 * b[3, j]
                total[i, j] += low + a4 * b[4, j] + a5 * b[5, j] + a6 * b[6, j] + a7 * b[7, j]


@inner_kernel
def invert(matrix: Array, panels: Array) -> float:
    """Invert a positive definite matrix in place by sweeping. Returns its log determinant.

    Sweeping pivot k subtracts u u' / d, where d is the pivot and u is row k with -1 in its place.
    All sweeps give minus the inverse as a sum of such terms, so it stays positive definite.
    `panels` is scratch, (3, PANEL, size).
    """
    size, rows, scaled, diagonal = len(matrix), panels[0], panels[1], panels[2, 0]
    for i in range(size):
        diagonal[i] = matrix[i, i]
    log_determinant = 0.0
    for start in range(0, size, PANEL):
        copy(matrix[start : start + PANEL], rows)
        for t in range(PANEL):
            k = start + t
            pivot = max(rows[t, k], _SMALLEST_PIVOT * diagonal[k])
            log_determinant += math.log(pivot)
            rows[t, k] = -1.0
            for s in range(t):
                rows[s, k] = scaled[s, k] = 0.0
            for j in range(size):
                scaled[t, j] = rows[t, j] * (-1.0 / pivot)
            for s in range(t + 1, PANEL):
                factor, rows[s, k] = scaled[t, start + s], 0.0
                for j in range(size):
                    rows[s, j] += factor * rows[t, j]
        clear(matrix[start : start + PANEL])
        for i in range(size):
            for t in range(PANEL):
                matrix[i, start + t] = 0.0
        add_product(scaled, rows, matrix)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = -matrix[i, j]
    return log_determinant
