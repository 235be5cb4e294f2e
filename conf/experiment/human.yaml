# The human model against a gait lab's, and on other labs' marker sets, with labels and without.
_target_: experiments.tasks.human.task.Human
sections: ${full_or_quick:[gait_lab,set_aside,tuned_on],[gait_lab]}
conditions: ${full_or_quick:[nameless,labels,static,static_ball],[labels]}
