# The automatic method on the real recordings in `shared`, with labels shuffled and renamed.
_target_: experiments.tasks.skeleton.SkeletonRecordings
trials: ${full_or_quick:['02_05','05_07','55_01','85_02','135_02'],['85_02']}
files: ${full_or_quick:['60_12.c3d',subject01_walk1.trc,arm-4-4-4_clean_30fps.c3d,Vicon.c3d,todorov_hand_data.mat,Dog_Run.trc,rodent_runway_13.c3d],[]}
