# Leonardos, Fig. 6: CMU subject 15, and the other trials at hand, from one camera; else simulated people.
_target_: experiments.tasks.leonardos.protocol.Fig6
frames: ${full_or_quick:500,120}
methods: [riemannian, leonardos, park_sheikh]
others: ${full_or_quick:20,0}
clips: ${full_or_quick:2,1}
views: ${full_or_quick:3,1}
