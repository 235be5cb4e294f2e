"""The one set of checks on a result, whatever its model and its sensors."""

from estimators.quality import body, coverage, images, jumps, residuals, sensors
from estimators.quality.evidence import Quality, once
from estimators.quality.findings import Check, checked
from estimators.quality.precision import intervals

# Causes come before their effects, since the first of the worst findings is the one to act on.
_CHECKS = (
    body.size,
    body.handedness,
    residuals.markers,
    images.images,
    sensors.sensors,
    sensors.drift,
    body.ranges,
    jumps.jumps,
    residuals.frames,
    residuals.repairs,
    body.vertical,
    coverage.samples,
    coverage.skeleton,
)


@once
def verdict_checks(quality: Quality) -> list[Check]:
    """Those that ask whether anything is wrong, of all that the estimate has the parts for.

    A method that finds a fault by itself lists it in `diagnostics["findings"]`. It joins the
    check that it names, and stands first.
    """
    found = {check.name: check for ask in _CHECKS for check in ask(quality)}
    for finding in reversed(quality.estimate.diagnostics.get("findings", ())):
        name = finding.check
        own = found.pop(name, Check(name, "Did the method find nothing amiss?", "good", "no", ""))
        joined = checked(name, own.question, own.figure, "", (finding, *own.findings))
        found = {name: joined._replace(moments=own.moments), **found}
    return list(found.values())


@once
def precision_checks(quality: Quality) -> list[Check]:
    """Those that ask how wide the intervals are. A wrong result has no precision."""
    found = list(intervals(quality))
    if any(check.grade == "poor" for check in verdict_checks(quality)):
        why = "Intervals assume that the result is right, and this one is not."
        return [check._replace(grade="unknown", evidence=why) for check in found]
    return found


def checks(quality: Quality) -> list[Check]:
    """Both kinds."""
    return [*verdict_checks(quality), *precision_checks(quality)]
