# de Aguiar, Fig. 4: the learned skeleton beside CMU's, or beside the truth.
_target_: experiments.tasks.aguiar.reference.Reference
frames: ${full_or_quick:600,120}
