# The template for CMU and Plug-in Gait marker names.
_target_: kinefit.load_model
source: human
