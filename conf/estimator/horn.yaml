# Horn: each rigid segment on its own, with no joints.
_target_: estimators.Horn
