# Your own model: model.source=FILE.yaml.
_target_: kinefit.load_model
source: ???
