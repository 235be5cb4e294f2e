"""The step after a fit: the subject's mass, and the gait."""

from numbers import Real

from estimators.fitting.options import Options
from kinefit.analysis.events import SOURCES
from kinefit.analysis.feet import NEEDS_LEGS, has_feet
from kinefit.analysis.gait import analyse_gait
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording

_HEAVIEST_PERSON = 700.0  # kilograms


def check_analysis(options: Options, model: Model | None) -> None:
    """Refuse, before the fit, what `analysed` could not do. With a rig there is no model yet."""
    if options.events not in (None, *SOURCES):
        raise unknown("source of events (--events)", options.events, SOURCES)
    if (options.gait or options.events) and options.rig is None and not has_feet(model):
        raise InputError(NEEDS_LEGS)
    mass, most = options.mass, _HEAVIEST_PERSON if has_feet(model) else float("inf")
    if mass is not None and not (isinstance(mass, Real) and 0 < float(mass) < most):
        raise InputError(f"--mass is the subject's, in kilograms; it cannot be {mass!r}")


def analysed(estimate: Estimate, recording: Recording, options: Options) -> Estimate:
    """The estimate with what the options ask for."""
    if options.mass is not None:
        estimate = estimate.replace(diagnostics={**estimate.diagnostics, "mass": options.mass})
    if options.gait or options.events:
        gait = analyse_gait(estimate, recording, options.events)
        estimate = estimate.replace(gait=gait, warnings=(*estimate.warnings, *gait.warnings))
    return estimate
