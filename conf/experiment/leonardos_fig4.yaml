# Leonardos, Fig. 4: the chain's error against the noise of its root.
_target_: experiments.tasks.leonardos.noise.NoiseSweep
varied: root
variances: ${full_or_quick:[1e-8,1e-7,1e-6,1e-5,1e-4,1e-3,1e-2],[1e-6,1e-4]}
runs: ${full_or_quick:50,5}
