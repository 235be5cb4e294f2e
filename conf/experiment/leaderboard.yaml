# Every method on every track: bone, gait labs, skeletons, gaps, labels, cameras, IMUs, simulation.
_target_: experiments.tasks.leaderboard.Leaderboard
tracks: ${full_or_quick:null,[bone,gaps]}
most_trials: ${full_or_quick:null,1}
people: ${full_or_quick:4,1}
