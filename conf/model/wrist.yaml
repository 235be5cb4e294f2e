# Todorov's wrist: two hinges and two pose sensors.
_target_: kinefit.load_model
source: wrist
