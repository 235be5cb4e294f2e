# The benchmark's baselines at six settings each, on people that the benchmark does not use.
_target_: experiments.tasks.benchmark.tuning.Tuning
body: ${full_or_quick:person,snowman}
seeds: ${full_or_quick:2,1}
duration: ${full_or_quick:3,1}
rate: ${full_or_quick:30,20}
estimators: ${full_or_quick:[skeleton_learning,kirk,todorov_two_pass],[skeleton_learning]}
