# Inertial sensors: tilt beside a complementary filter, and joint angles beside OpenSense's.
_target_: experiments.tasks.inertial.InertialSensors
seconds: ${full_or_quick:30,3}
