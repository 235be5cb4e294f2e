# de Aguiar, Table 1: run time against our reimplementation of Kirk et al.
_target_: experiments.tasks.aguiar.timing.Timing
frames: ${full_or_quick:[189,307,591,1134],[189,307]}
segments: ${full_or_quick:15,3}
