"""`prepare`, `residual` and `check`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from estimators.toolbox.segments import Layout, padded, parameters, unpack, vector
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.observability import observability


class Map:
    """Where each segment's numbers lie in x, y and r. It is only ever passed on."""

    def __init__(self, segment: Any) -> None:
        self.layout: Layout = unpack(segment)
        self._segment = np.array(segment)
        constants = self.layout.model.parameters.constant
        self._evaluate = Linearisation(self.layout.model, constants, additive=True)

    def require(self, segment: Any) -> None:
        """Refuse another matrix than the one this was prepared for."""
        if not np.array_equal(segment, self._segment):
            raise InputError("map was prepared for another segment matrix; call prepare again")

    def linearise(self, y: Array, x: Array) -> tuple[Array, Array, Array]:
        """The residual, the prediction and the residual's Jacobian, as the toolbox has them."""
        layout, observed = self.layout, padded(self.layout, y)
        predicted, r, by_state = self._evaluate(parameters(layout, x), np.nan_to_num(observed))
        jacobian = np.empty_like(by_state)
        jacobian[:, self._evaluate.tree.parameter] = by_state
        # The kernels take the nearer of q and -q; the toolbox takes q as it comes.
        opposite = layout.measured[:, 3] & ((predicted * observed).sum(axis=1) < 0)
        scale = np.where(opposite[layout.sensor], -layout.scale, layout.scale)
        missing = np.isnan(observed[layout.sensor, 0])
        r = np.where(missing, np.nan, scale * r)
        return r, predicted[layout.measured], (scale * ~missing)[:, None] * jacobian


@dataclass(frozen=True)
class Info:
    """What the elements of the state are.

    Attributes:
        type: 1 for a varying element, 2 for a constant one.
        angular: whether it is an angle.
        estimated: whether the mode estimates it. The others stay at x0.
        nX, nY, nR: the lengths of x, y and r.
    """

    type: Array
    angular: Array
    estimated: Array
    nX: int
    nY: int
    nR: int


class Verdicts(NamedTuple):
    """The dimension of each test's null space. Zero passes."""

    estimation: int
    one_sample: int
    identification: int


def prepare(
    segment: Any,
    mode: int = 3,
    dt: float | None = None,
    datS: Any = None,
    datR: Any = None,
    datV: float | None = None,
    ratio: float | None = None,
) -> tuple[Any, ...]:
    """`map, info`, and also `S, R, V` if the last five arguments are given.

    Args:
        mode: 1 estimates the varying joints, 2 the constant ones, 3 both.
        dt: the time step.
        datS, datR: [constant, varying] standard deviations of positions: at the start, and of
            their change in a unit of time.
        datV: the standard deviation of a measured position.
        ratio: positional standard deviations over angular ones.
    """
    if mode not in (1, 2, 3):
        raise InputError(f"mode must be 1 (varying), 2 (constant) or 3 (both), not {mode!r}")
    addresses = Map(segment)
    layout = addresses.layout
    joints = [joint for joint in layout.model.joints for _ in range(joint.size)]
    category = np.array([1 if joint.role == "varying" else 2 for joint in joints])
    angular = np.array([joint.kind in "HR" for joint in joints])
    estimated = (category == mode) | (mode == 3)
    sizes = layout.states, int(layout.measured.sum()), len(layout.sensor)
    info = Info(category, angular, estimated, *sizes)
    if all(given is None for given in (dt, datS, datR, datV, ratio)):
        return addresses, info
    if dt is None or datS is None or datR is None or datV is None or ratio is None:
        raise InputError("S, R and V need all of dt, datS, datR, datV and ratio")
    if not min(dt, datV, ratio) > 0:
        raise InputError("dt, datV and ratio must be above zero")
    unit = estimated / np.where(angular, ratio, 1.0)
    start, change = vector(datS, "datS", 2)[2 - category], vector(datR, "datR", 2)[2 - category]
    turning = np.array([sensor.kind != "position" for sensor in layout.model.sensors])
    noise = datV / np.where(turning[layout.sensor], ratio, 1.0)
    variances = (unit * start) ** 2, dt * (unit * change) ** 2, noise**2
    return addresses, info, *map(np.diag, variances)


def residual(y: Any, x: Any, segment: Any, map: Map) -> tuple[Array, Array, Array]:
    """`r, predict, J`: the residual of y at state x, the predicted y, and dr/dx.

    An orientation's residual is the vector part of conj(predicted) * y. A sensor with NaN in y
    has NaN in r and zeros in J. An empty y gives the prediction alone.
    """
    map.require(segment)
    size = int(map.layout.measured.sum())
    y = np.full(size, np.nan) if y is None or np.size(y) == 0 else vector(y, "y", size)
    return map.linearise(y, vector(x, "x", map.layout.states))


def check(segment: Any) -> Verdicts:
    """Print and return the three tests of observability.

    Like the original's verdicts, the third holds for states whose constants are all drawn
    afresh. `kinefit check` keeps them constant, which is stricter.
    """
    found = observability(unpack(segment).model, redraw_constants=True)
    loose = sum(ambiguity.dimensions for ambiguity in found.estimation)
    unknown = sum(ambiguity.dimensions for ambiguity in found.identification)
    verdicts = Verdicts(loose, found.one_sample, unknown)
    titles = ("Estimation", "Identification from one sample", "Full identification")
    for title, null in zip(titles, verdicts, strict=True):
        print(f"{title}: {f'null space of dimension {null}' if null else 'observable'}")
    return verdicts
