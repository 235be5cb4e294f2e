# Every method for one camera on CMU's motions, tuned on some subjects and reported on others.
_target_: experiments.tasks.leonardos.protocol.Protocol
trials: ["02_01", "02_02", "02_03", "02_05", "02_06", "02_07", "02_08", "02_10", "05_02", "05_07", "15_07"]
tuning: ["13_29", "13_30", "14_14", "135_02"]
frames: ${full_or_quick:500,120}
clips: ${full_or_quick:4,1}
views: ${full_or_quick:3,1}
