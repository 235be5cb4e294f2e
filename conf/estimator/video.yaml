# A person from one camera or several, or any links from several. It is given a rig.
_target_: estimators.VideoSmoother
