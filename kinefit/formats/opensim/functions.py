"""OpenSim's functions of one coordinate, as curves."""

from xml.etree.ElementTree import Element

import numpy as np

from kinefit.arrays import Array
from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.formats.opensim.document import children, numbers, put

_SPLINES = ("SimmSpline", "NaturalCubicSpline", "natCubicSpline")  # one class, and its old names
_MOST_TERMS = 32


def function_in(holder: Element | None) -> Element | None:
    """The function within an element: its own child, or that of its `function`."""
    inner = [c for c in children(holder) if c.tag == "function" or c.tag[0].isupper()]
    inner = inner or [c for c in children(holder) if c.tag in _SPLINES]
    return None if not inner else function_in(inner[0]) if inner[0].tag == "function" else inner[0]


def read_curve(function: Element) -> Curve:
    """The curve of a function element."""
    kind = function.tag
    if kind == "Constant":
        return Curve([numbers(function, "value", [0.0]).tolist()])
    if kind == "LinearFunction":
        return Curve([numbers(function, "coefficients", [1.0, 0.0])[::-1].tolist()])
    if kind == "MultiplierFunction":
        if (inner := function_in(function)) is None:
            raise InputError("a MultiplierFunction has no function")
        return read_curve(inner).times(numbers(function, "scale", [1.0])[0])
    single = kind == "MultivariatePolynomialFunction" and numbers(function, "dimension", [0]) == 1
    if kind == "PolynomialFunction" or single:
        terms = numbers(function, "coefficients").tolist()
        if len(terms) > _MOST_TERMS:
            raise InputError(f"a {kind} has more than the limit of {_MOST_TERMS} terms")
        return Curve([terms if single else terms[::-1]])
    if kind not in (*_SPLINES, "PiecewiseLinearFunction", "GCVSpline"):
        raise InputError(
            f"kinefit does not read a {kind}. It reads Constant, LinearFunction, SimmSpline, "
            "GCVSpline, PiecewiseLinearFunction, PolynomialFunction and MultiplierFunction"
        )
    x, y = numbers(function, "x"), numbers(function, "y")
    if len(x) != len(y) or len(x) < 2 or (np.diff(x) <= 0).any():
        raise InputError(f"a {kind} needs two or more increasing <x>, and as many <y>")
    if kind == "GCVSpline":
        return _natural_spline(function, x, y)
    straight = kind == "PiecewiseLinearFunction" or len(x) == 2
    return _spline(x, y, np.zeros(len(x)) if straight else _forsythe_curvatures(x, y))


def multiply(holder: Element | None, factor: float) -> None:
    """Multiply the function within an element, as OpenSim's scaling does."""
    function = function_in(holder)
    if function is None or factor == 1.0:
        return
    if function.tag != "MultiplierFunction":
        inner = Element(function.tag)
        inner.extend(function)
        del function[:]
        function.tag = "MultiplierFunction"
        put(function, "function", "").append(inner)
    put(function, "scale", factor * numbers(function, "scale", [1.0]))


def _forsythe_curvatures(x: Array, y: Array) -> Array:
    """The second derivatives of SIMM's spline, which is Forsythe, Malcolm and Moler's: at each
    end, its third derivative is that of the cubic through the four nearest points."""
    from scipy.linalg import solve_banded

    h, third = np.diff(x), np.zeros(2)
    second = np.diff(np.diff(y) / h) / (x[2:] - x[:-2])
    if len(x) > 3:
        third = (np.diff(second) / (x[3:] - x[:-3]))[[0, -1]]
    bands = [[0, 1, *h[1:]], [-1, *(2 * (h[:-1] + h[1:])), 1], [*h[:-1], -1, 0]]
    right = [third[0] * h[0], *(second * (x[2:] - x[:-2])), third[1] * h[-1]]
    return solve_banded((1, 1), np.array(bands), 6 * np.array(right))


def _spline(x: Array, y: Array, curvature: Array) -> Curve:
    """The cubic spline with those second derivatives, which goes straight on past its ends."""
    h = np.diff(x)
    slope = np.diff(y) / h - h * (2 * curvature[:-1] + curvature[1:]) / 6
    last = slope[-1] + h[-1] * curvature[-2:].mean()
    inner = np.column_stack([y[:-1], slope, curvature[:-1] / 2, np.diff(curvature) / (6 * h)])
    return Curve([(y[0], slope[0]), *inner.tolist(), (y[-1], last)], x.tolist())


def _natural_spline(function: Element, x: Array, y: Array) -> Curve:
    """Woltring's spline of degree 2 m - 1 with no smoothing, of degree m - 1 past its ends."""
    from scipy.interpolate import make_interp_spline
    from scipy.special import factorial

    m = int(numbers(function, "half_order", [0])[0])
    if numbers(function, "error_variance", [0.0])[0] or not 1 <= m <= min(4, len(x) / 2):
        raise InputError("a GCVSpline needs <error_variance> 0, and a <half_order> from 1 to 4")
    ends = [(order, 0.0) for order in range(m, 2 * m - 1)]
    spline = make_interp_spline(x, y, 2 * m - 1, bc_type=(ends, ends) if ends else None)
    terms = np.column_stack([spline(x, order) / factorial(order) for order in range(2 * m)])
    return Curve([[*terms[0, :m]], *terms[:-1].tolist(), [*terms[-1, :m]]], x.tolist())
