# The default EKF's error bars, and its conduct in gaps, faults and very long runs.
_target_: experiments.tasks.trust.Trust
sections: ${full_or_quick:[coverage,trouble,inertial,soft_tissue,endurance,hand,gaps],[endurance,hand]}
runs: ${full_or_quick:10,1}
slow_runs: ${full_or_quick:4,1}
duration: ${full_or_quick:20.0,4.0}
frames: ${full_or_quick:1000000,2000}
