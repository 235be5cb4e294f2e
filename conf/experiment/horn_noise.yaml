# Horn's error against noise, marker count and spread, beside the analytic prediction.
_target_: experiments.tasks.horn_noise.HornNoise
poses: ${full_or_quick:5000,300}
