"""Weights, clusters, censoring and several controls reach the estimators."""

import json

import numpy as np
import pandas as pd
import pytest

import mono
from mono.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::mono.MonoWarning")

X, Z, V, NOISE = np.random.default_rng(0).normal(size=(4, 200)).round(4)
ROWS = np.arange(200)
DATA = pd.DataFrame({"x": X, "z": Z, "v": V, "y": (X + Z + NOISE).round(4)}).assign(
    w=1 + ROWS % 3, unit=ROWS // 4, seen=1 * (ROWS % 5 > 0)
)
SURVEY = {"sample_weight": "w", "cluster": "unit"}


@pytest.mark.parametrize(
    ("command", "function", "options"),
    [
        ("quantile", mono.quantile_curve, SURVEY),
        ("transformation", mono.transformation_model, SURVEY | {"event": "seen"}),
        ("structural", mono.structural_function, {"z": ["z", "v"]}),
    ],
)
def test_the_command_gives_the_functions_result(
    command, function, options, tmp_path, capsys
):
    DATA.to_csv(path := tmp_path / "data.csv", index=False)
    words = ["fit", command, str(path), "--x", "x", "--y", "y", "--json"]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}", *np.atleast_1d(value).tolist()]
    seeded = {"rng": 1} if command == "transformation" else {}
    assert main(words + ["--seed", "1"] * len(seeded)) == 0
    expected = function("x", "y", data=DATA, **options, **seeded).to_dict()
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(expected))
