# Speed and accuracy beside momentum, MuJoCo, Pinocchio and others; time and memory against size.
_target_: experiments.tasks.speed.Speed
sections: ${full_or_quick:[tracking,brisk,trees,real,calibration,streaming,scaling,horn,monocular,commands,long],[tracking,streaming,horn]}
peers: ${full_or_quick:[momentum,momentum_10hz,momentum_6hz,mujoco,pinocchio,biorbd,mink,opensim],[]}
frames: ${full_or_quick:2400,60}
repeats: ${full_or_quick:3,1}
frame_counts: ${full_or_quick:[600,6000,60000],[60,600]}
marker_counts: ${full_or_quick:[45,90,150,300],[45,90]}
joint_counts: ${full_or_quick:[10,20,40,100],[2,4]}
minutes: ${full_or_quick:60.0,0.1}
blind: true  # whether scaling times the automatic method too
baseline: null  # a checkout whose fit is timed beside this one
