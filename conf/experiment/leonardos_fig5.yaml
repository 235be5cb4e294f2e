# Leonardos, Fig. 5: the chain's error against the noise of its image.
_target_: experiments.tasks.leonardos.noise.NoiseSweep
varied: image
variances: ${full_or_quick:[1e-9,1e-8,1e-7,1e-6,1e-5,1e-4,1e-3],[1e-8,1e-5]}
runs: ${full_or_quick:50,5}
