# Kirk et al., reimplemented: each joint optimised in every frame.
_target_: estimators.kirk.Kirk
