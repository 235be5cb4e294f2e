# de Aguiar, Fig. 2: segments and skeleton from athletic motion.
_target_: experiments.tasks.aguiar.skeletons.Skeletons
figure: 2
trials: ["85_02"]
frames: ${full_or_quick:600,120}
