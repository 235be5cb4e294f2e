# Todorov, Fig. 7: the real hand if experiment.path names it, else a simulated one.
_target_: experiments.tasks.todorov.hand.Hand
path: null
missing: ${full_or_quick:[0,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45,0.5],[0,0.25,0.5]}
draws: ${full_or_quick:5,1}
frames: ${full_or_quick:1000,300}
