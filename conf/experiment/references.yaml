# Every method against real bone, a gait lab's model and a second trial.
_target_: experiments.tasks.references.task.References
sections: ${full_or_quick:[pinned,blind,repeats],[pinned]}
