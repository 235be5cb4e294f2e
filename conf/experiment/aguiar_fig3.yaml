# de Aguiar, Fig. 3: segments and skeleton from a dance.
_target_: experiments.tasks.aguiar.skeletons.Skeletons
figure: 3
trials: ["05_07", "55_01"]
draws: ${full_or_quick:3,1}
frames: ${full_or_quick:600,120}
