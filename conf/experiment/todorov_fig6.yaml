# Todorov, Fig. 6: a wrist, simulated since the paper's data is not public.
_target_: experiments.tasks.todorov.wrist.Wrist
runs: ${full_or_quick:5,2}
duration: ${full_or_quick:20,8}
