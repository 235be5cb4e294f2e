# Fits lift's prior on posture, and the weights of its depth cues, to CMU's motions.
_target_: experiments.tasks.video.priors.Priors
trials: ["02_01", "02_02", "02_03", "02_05", "02_06", "02_07", "02_08", "02_10", "05_02", "05_07", "135_02", "13_29", "13_30", "14_14", "15_07"]
cue_trials: ["13_29", "13_30", "14_14", "135_02"]
clips: ${full_or_quick:5,1}
frames: ${full_or_quick:500,60}
iterations: ${full_or_quick:8,2}
