# The automatic method, blind, over known bones and beside a gait lab's model.
_target_: experiments.tasks.skeleton.references.SkeletonReferences
