# Todorov, Fig. 5: convergence and standard errors on a simulated chain.
_target_: experiments.tasks.todorov.chain.Chain
runs: ${full_or_quick:50,5}
duration: ${full_or_quick:20,10}
