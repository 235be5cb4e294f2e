# Every paper's experiments, and one page with each published number beside ours.
_target_: experiments.tasks.papers.Papers
