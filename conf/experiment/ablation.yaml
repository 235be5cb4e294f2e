# The default filter with each of its additions to Todorov's taken away in turn.
_target_: experiments.tasks.benchmark.ablation.Ablation
body: ${full_or_quick:person,snowman}
seeds: ${full_or_quick:4,1}
duration: ${full_or_quick:4,1}
rate: ${full_or_quick:30,20}
