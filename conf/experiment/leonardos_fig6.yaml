# Leonardos, Fig. 6: CMU subject 15 from one camera if at hand, else simulated people.
_target_: experiments.tasks.leonardos.protocol.Fig6
frames: ${full_or_quick:500,120}
clips: ${full_or_quick:4,1}
views: ${full_or_quick:3,1}
