# Speed and accuracy beside biorbd, mink and OpenSim; time and memory against size.
_target_: experiments.tasks.speed.Speed
sections: ${full_or_quick:[tracking,calibration,streaming,scaling,horn,monocular,commands,long],[tracking,streaming,horn]}
peers: ${full_or_quick:[biorbd,mink,opensim],[]}
frames: ${full_or_quick:2400,60}
repeats: ${full_or_quick:3,1}
frame_counts: ${full_or_quick:[600,6000,60000],[60,600]}
marker_counts: ${full_or_quick:[45,90,150,300],[45,90]}
joint_counts: ${full_or_quick:[4,9,19,39],[2,4]}
minutes: ${full_or_quick:60.0,0.1}
