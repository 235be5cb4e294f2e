# Fit the prior on skin and on the shape of limbs, leaving out one lab at a time.
_target_: experiments.tasks.references.skin_prior.SkinPriorFit
