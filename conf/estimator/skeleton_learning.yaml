# de Aguiar et al.: clustering, joint centres and a spanning tree.
_target_: estimators.SkeletonLearning
