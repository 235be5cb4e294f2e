defaults:
  - _self_
  - dataset: null
  - estimator: null
  - model: null
  - experiment: ???
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
size: full  # or quick
out: null  # outputs/EXPERIMENT, or multirun/EXPERIMENT for a sweep
shared: ${oc.env:KINEFIT_SHARED,null}  # a folder of real recordings

hydra:
  output_subdir: null
  job:
    name: kinefit
  sweep:
    dir: ${out}
    subdir: ""
