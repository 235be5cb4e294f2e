# Todorov's hand: a palm, two fingers and 14 markers.
_target_: kinefit.load_model
source: hand
