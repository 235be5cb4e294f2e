# The automatic method on random trees: dense, sparse, with gaps and with soft tissue.
_target_: experiments.tasks.skeleton.SkeletonTrees
trees: ${full_or_quick:100,1}
most_links: ${full_or_quick:20,5}
duration: ${full_or_quick:10.0,5.0}
