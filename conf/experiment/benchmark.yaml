# Every estimator on the same data, across noise, gaps, outliers, soft tissue and marker count.
_target_: experiments.tasks.benchmark.task.Benchmark
estimators: [horn, skeleton_learning, kirk, todorov, gauss_newton, automatic]
body: ${full_or_quick:person,snowman}
seeds: ${full_or_quick:3,1}
duration: ${full_or_quick:5,2}
rate: ${full_or_quick:30,20}
real_frames: ${full_or_quick:300,100}
noise_mm: ${full_or_quick:[3,10],[]}
gaps: ${full_or_quick:[0.3],[0.1]}
outliers: ${full_or_quick:[0.01],[]}
soft_tissue_mm: ${full_or_quick:[3,10],[]}
markers: ${full_or_quick:[2,3],[]}
