# Foot strikes and foot offs from the motion alone, against force plates.
_target_: experiments.tasks.gait_events.GaitEvents
labs: ${full_or_quick:null,[c]}
