# Every estimator on the same data, across noise, gaps, outliers, soft tissue and marker count.
_target_: experiments.tasks.benchmark.task.Benchmark
estimators:
  - todorov
  - todorov_adaptive
  - gauss_newton_causal
  - todorov_two_pass
  - gauss_newton_two_pass
  - todorov_smoothed
  - gauss_newton
  - horn
  - skeleton_learning
  - kirk
  - automatic
body: ${full_or_quick:person,snowman}
seeds: ${full_or_quick:4,1}
duration: ${full_or_quick:4,2}
rate: ${full_or_quick:30,20}
real_frames: ${full_or_quick:200,100}
noise_mm: ${full_or_quick:[3],[]}
gaps: ${full_or_quick:[0.3],[0.1]}
outliers: ${full_or_quick:[0.01],[]}
soft_tissue_mm: ${full_or_quick:[10],[]}
markers: ${full_or_quick:[2],[]}
references: ${full_or_quick:[pinned,blind],[]}
hold_out: ${full_or_quick:false,true}
