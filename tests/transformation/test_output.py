"""How a transformation model is printed, stored and drawn."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

from mono import transformation_model
from tests.transformation.samples import X, Y


def test_the_summary_the_dictionary_and_the_figure_use_the_columns_names():
    name = "<b>$ per $"
    frame = {"a": X[:, 0], "b": X[:, 1], name: Y}
    fit = transformation_model(["a", "b"], name, data=frame, n_resamples=20, rng=1)
    assert f"b: {fit.coef[1]:.4g} ({fit.coef_se[1]:.3g})" in repr(fit)
    assert "<b>" not in fit._repr_html_()
    stored = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert stored["settings"]["y"] == name
    assert stored["transform"]["value"] == pytest.approx(
        fit.transform(stored["transform"]["y"])
    )
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)

    ax = fit.plot()
    assert (ax.get_xlabel(), ax.xaxis.label.get_parse_math()) == (name, False)
    estimate, box_cox = ax.lines
    assert f"power {stored['box_cox_power']:.2f}" in box_cox.get_label()
    np.testing.assert_allclose(estimate.get_ydata(), stored["transform"]["value"])
    np.testing.assert_allclose(box_cox.get_ydata(), estimate.get_ydata(), atol=0.6)
    u, F = ax.figure.axes[1].lines[0].get_data()
    np.testing.assert_allclose(F[1:-1], fit.error_cdf(u[1:-1]))


def test_without_a_positive_y_the_figure_shows_a_line():
    ax = plt.subplots()[1]
    fit = transformation_model(X, np.log(Y), n_resamples=20)
    assert fit.plot(ax) is ax
    assert ax.lines[1].get_label() == "best straight line"
    assert fit.plot(curve="error_cdf").get_ylabel() == "F(u)"
