# CMU trials by id, from a local folder or downloaded on request.
_target_: experiments.datasets.cmu.Cmu
trials: null  # the experiment's own
folder: null
download: false
