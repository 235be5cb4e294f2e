# Every estimator on the same data, across noise, gaps, outliers, soft tissue and marker count.
_target_: experiments.tasks.benchmark.task.Benchmark
estimators: [horn, skeleton_learning, kirk, todorov, gauss_newton, automatic]
seeds: ${full_or_quick:3,1}
duration: ${full_or_quick:10,2}
rate: ${full_or_quick:30,20}
real_frames: ${full_or_quick:900,100}
noise_mm: ${full_or_quick:[3,10],[]}
gaps: ${full_or_quick:[0.1,0.3],[0.1]}
outliers: ${full_or_quick:[0.002,0.02],[]}
soft_tissue_mm: ${full_or_quick:[3,10],[]}
markers: ${full_or_quick:[2,3,6],[]}
