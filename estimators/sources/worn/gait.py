"""Which sensor is on which segment, from a walk or a run alone.

The trunk tips least, and each leg's thigh, shank and foot ever faster. A leg swings outward as
its knee bends, which tells left from right.
"""

from collections.abc import Mapping

import numpy as np

from estimators.sources.worn.heading import swing
from estimators.sources.worn.tuning import TUNING
from kinefit.anatomy import Part
from kinefit.arrays import Array


def parts_in_gait(tips: Mapping[str, Array]) -> dict[str, Part]:
    """Sensor -> part; nothing unless these are two legs in gait, and at most two on the trunk.

    Args:
        tips: sensor -> (frames,) as `tipping` gives them, in the same frames.
    """
    if min(map(len, tips.values())) < 10:
        return {}
    rate = {label: np.std(np.diff(values)) for label, values in tips.items()}
    order = sorted(tips, key=lambda label: rate[label])
    legs = [label for label in order if rate[label] > TUNING.trunk_rate * rate[order[-1]]]
    trunk = order[: len(order) - len(legs)]
    swings = {label: swing(tips[label]) for label in legs}
    if (
        len(legs) not in (4, 6)
        or len(trunk) > 2
        or min(map(abs, swings.values())) < TUNING.sure_swing
    ):
        return {}
    # Real parts are forward and imaginary ones to the left, whatever each sensor's own heading.
    ahead = {x: (1 if x in legs[:2] else -1) * way / abs(way) for x, way in swings.items()}
    own = {label: tips[label] / ahead[label] for label in legs}

    def alike(a: str, b: str) -> float:
        return float(np.corrcoef(own[a].real, own[b].real)[0, 1])

    first, second, *lower = legs
    lower.sort(key=lambda label: alike(second, label) - alike(first, label))
    halves = lower[: len(lower) // 2], lower[len(lower) // 2 :]
    chains = [[a, *sorted(rest, key=order.index)] for a, rest in zip(legs, halves, strict=False)]
    outward = [_leftward(own[chain[0]], own[chain[1]]) for chain in chains]
    is_gait = alike(first, second) < -TUNING.stepping < min(alike(*chain[:2]) for chain in chains)
    if not is_gait or abs(outward[0] - outward[1]) < TUNING.outward:
        return {}
    sides = "lr" if outward[0] > outward[1] else "rl"
    parts = {
        label: Part(kind, side)
        for chain, side in zip(chains, sides, strict=True)
        for label, kind in zip(chain, ("thigh", "shank", "foot"), strict=False)
    }
    forward = sum(ahead.values())
    trunk.sort(key=lambda label: -np.std(np.diff((tips[label] / forward).imag)))  # a pelvis rocks
    return parts | {x: Part(kind) for x, kind in zip(trunk, ("pelvis", "trunk"), strict=False)}


def _leftward(thigh: Array, shank: Array) -> float:
    """How far a leg tips to the left for each radian of its knee's bend."""
    causes = np.column_stack([(thigh - shank).real, thigh.real, np.ones(len(thigh))])
    return float(np.linalg.lstsq(causes, (thigh + shank).imag / 2, rcond=None)[0][0])
