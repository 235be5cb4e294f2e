# The automatic method on the real recordings in `shared`, with labels shuffled and renamed.
_target_: experiments.tasks.skeleton.SkeletonRecordings
trials: ${full_or_quick:['02_05','05_07','55_01','85_02','135_02'],['85_02']}
files: ${full_or_quick:null,[]}
