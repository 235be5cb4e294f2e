# de Aguiar, Fig. 5: joint error on a simulated robot and snowman.
_target_: experiments.tasks.aguiar.creatures.Creatures
runs: ${full_or_quick:3,1}
duration: ${full_or_quick:10,2}
