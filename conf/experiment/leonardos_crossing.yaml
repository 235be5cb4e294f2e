# Leonardos, section VI-B: second order against first order at a depth crossing.
_target_: experiments.tasks.leonardos.crossing.Crossing
runs: ${full_or_quick:200,10}
