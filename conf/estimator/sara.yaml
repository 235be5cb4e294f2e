# Hinge axes and angles by SARA, from clusters of markers, as gait labs find them.
_target_: estimators.functional.SARA
