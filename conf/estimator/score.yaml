# Joint centres by SCoRE, from clusters of markers, as gait labs find them.
_target_: estimators.functional.SCoRE
