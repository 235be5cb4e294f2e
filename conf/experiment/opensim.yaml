# OpenSim's models and exports against OpenSim itself: kinematics and marker fit.
_target_: experiments.tasks.opensim.OpenSimModels
poses: ${full_or_quick:50,3}
trials: ${full_or_quick:[subject01_walk1.trc,'85_02.c3d'],[]}
