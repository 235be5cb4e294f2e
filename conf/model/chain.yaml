# The three-link chain of Todorov's Fig. 4.
_target_: kinefit.load_model
source: chain
