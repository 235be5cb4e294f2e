import json

import numpy as np
import pytest

from kinefit import InputError, Joint, Model, Sensor, load_model, save_model
from kinefit.formats.models import model_names
from kinefit.language import compile_model, describe_model


def reloaded(model, folder):
    save_model(model, folder / "model.yaml")
    assert compile_model(json.loads(json.dumps(describe_model(model)))) == model
    return load_model(folder / "model.yaml")


@pytest.mark.parametrize("name", [*model_names(), "everything"])
def test_a_calibrated_model_loads_back_equal_and_readable(name, everything, tmp_path):
    model = compile_model(everything) if name == "everything" else load_model(name)
    generator, parameters = np.random.default_rng(0), model.parameters
    value, std = parameters.value.copy(), parameters.std.copy()
    value[parameters.constant] += generator.normal(0, 0.01, len(parameters.constant))
    std[parameters.constant] = generator.uniform(1e-7, 1e-4, len(parameters.constant))
    for each in (model, model.with_parameters(value, std)):
        assert "bodies" in describe_model(each)
        assert reloaded(each, tmp_path) == each


@pytest.mark.parametrize("seed", range(20))
def test_any_tree_loads_back_equal(seed, tmp_path):
    generator, joints = np.random.default_rng(seed), []
    for i in range(generator.integers(1, 9)):
        kind = str(generator.choice(list("STHR")))
        role = str(generator.choice(["varying", "constant", "known"]))
        parent = f"j{generator.integers(i)}" if i else None
        axis, value = generator.normal(size=3), generator.normal()
        joints.append(Joint(f"j{i}", kind, parent, role, axis=axis, value=value))
    kinds = generator.choice(["position", "orientation", "image", "gyroscope"], 4)
    sensors = [
        Sensor(label, str(kind), f"j{generator.integers(len(joints))}")
        for label, kind in zip(["010", "null", " a: b ", "true"], kinds, strict=True)
    ]
    model = Model(joints, sensors)
    assert reloaded(model, tmp_path) == model


@pytest.mark.parametrize(
    ("name", "coordinates", "constants"),
    [("example1", 2, 1), ("chain", 8, 9), ("wrist", 8, 10), ("hand", 14, 47)],
)
def test_named_models_have_the_published_sizes(name, coordinates, constants):
    parameters = load_model(name).parameters
    assert (len(parameters.varying), len(parameters.constant)) == (coordinates, constants)


def test_errors_name_the_file_or_the_nearest_model(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'human'"):
        load_model("humna")
    with pytest.raises(InputError, match=r"absent\.yaml: no such file"):
        load_model(tmp_path / "absent.yaml")
    (tmp_path / "bad.yaml").write_text("bodies: [{name: a, joint: bal}]")
    with pytest.raises(InputError, match=r"bad\.yaml: body 'a'.*Did you mean 'ball'"):
        load_model(tmp_path / "bad.yaml")


def test_a_covariance_survives_a_file_and_the_loss_of_a_constant(tmp_path):
    model = load_model("chain")
    root = np.random.default_rng(0).normal(size=(len(model.parameters.constant),) * 2)
    save_model(model.with_covariance(root @ root.T), tmp_path / "model.yaml")
    stored = load_model(tmp_path / "model.yaml")
    np.testing.assert_allclose(stored.covariance, root @ root.T, atol=0.01)
    std = stored.parameters.std.copy()
    std[stored.parameters.constant[0]] = 0.0
    fewer = stored.with_parameters(stored.parameters.value, std)
    np.testing.assert_allclose(fewer.covariance, stored.covariance[1:, 1:])
    with pytest.raises(InputError, match="correlation: a"):
        compile_model(describe_model(model) | {"correlation": {"a": "1 nan"}})
