# A detector's keypoints from one camera and from two, against the other cameras; and the speed.
_target_: experiments.tasks.video.task.LiftVideo
parts: ${full_or_quick:[real,fly,simulated,speed],[simulated]}
trials: ["02_01", "02_05", "02_06", "02_07", "02_10", "05_02", "05_07", "15_07"]
seconds: ${full_or_quick:3.0,0.5}
