"""Why markers are not a person's."""

import numpy as np

from estimators.sources.template.labelling import TALLEST
from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError

_TEMPLATE_HEIGHT = 1.75  # metres
_WHOLE = 10  # segments with markers, from which chance likeness is out of the question


def check_person(
    fit: Registration, best: Hypotheses, agreed: Array, unit: float, mapped: bool
) -> None:
    """Refuse the best match if it is no likeness.

    `agreed` marks the markers whose labels hold, and `mapped` says whether the user gave a map.
    """
    figure, weight, sites = fit.figure, fit.evidence.weight, best.site[0]
    used = sites < len(figure.sites) - 1
    worth, segments = weight[used].sum(), len(set(figure.bearer[sites[used]]))
    size = unit * np.exp(best.scales[0, 0])
    labels = fit.evidence.sites[np.arange(len(used)), sites]
    named_landmarks = ((labels <= -TUNING.landmark_label) & (sites < len(figure.landmarks))).sum()
    by_shape = agreed.sum() < 0.5 * used.sum() or agreed.sum() < TUNING.fewest_named
    least = TUNING.gains[(segments > 2) + (segments >= _WHOLE)]
    least *= worth / weight.sum() if 2 < segments < _WHOLE else 1.0  # a limb may hold a prop
    vouched = mapped or named_landmarks >= 3  # an animal, too, has a "head" and a "thigh"
    least = least if by_shape else -np.inf if mapped else 0.0 if vouched else TUNING.gains[2]
    still = np.nanmedian(np.append(fit.evidence.wobble, 0.0)) < TUNING.still
    if size < TUNING.least_size or size > (TALLEST if vouched else TUNING.sizes[1]):
        why = f"they would make a person {size * _TEMPLATE_HEIGHT:.2g} m tall"
    elif worth < TUNING.least_share * weight.sum() and agreed.sum() < 2 * TUNING.fewest_named:
        why = f"only {used.sum()} of the {len(used)} lie and move as if on a human body or limb"
    elif by_shape and (segments < 2 or worth < TUNING.fewest_named):
        why = "they are too few, or too close together, to show the segments of a body"
    elif fit.gain(best) < least:
        why = (
            "they do not keep to the skin of a human body or limb, in any posture that it can take"
        )
    elif by_shape and still and segments < _WHOLE and worth < TUNING.fewest_still:
        why = (
            "they do not move, and so few still points can be laid on some part of a body by chance"
        )
    elif not by_shape and named_landmarks < 3 and used.sum() < 2 * segments:
        raise InputError(
            "too few markers are on bony landmarks or in clusters to show the anatomy. "
            "Fit with no model"
        )
    else:
        return
    raise InputError(
        f"the markers are not a person's: {why}. Check the unit of length, which --units sets; "
        "leave out props with --exclude; say where the markers are with --markers; or fit with no "
        "model"
    )
