# A simulated person, robot, snowman or random tree, with exact truth.
_target_: experiments.datasets.simulated.Synthetic
body: person
count: ${full_or_quick:3,1}
duration: ${full_or_quick:10,4}
rate: ${full_or_quick:60,20}
noise_mm: 1
markers: null  # on each segment; null is the body's own set
