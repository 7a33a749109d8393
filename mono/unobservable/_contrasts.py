"""Pairs of weights over the nodes, whose two estimates of A the test compares."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mono.core._types import Floats

# A node counts for nothing where a row's level there is further out than this.
_MARGIN = 0.03
# Keeps a row with next to no weight at any node from being scaled up.
_RIDGE = 1e-3


@dataclass(frozen=True)
class FixedContrast:
    """The paper's H_1 and H_2, the same for every row."""

    weights: Floats
    names: tuple[str, str]

    def __call__(self, precisions: Floats) -> tuple[Floats, Floats]:
        """The two weights, indexed by weight, row and node; and what each gap counts."""
        return self.weights[:, None], np.ones(len(precisions))


@dataclass(frozen=True)
class PrecisionContrast:
    """The slope or the bend of a row's estimates in one control, by weighted regression.

    The coefficient is a difference of two averages over the nodes, so it is zero under
    the null hypothesis, whatever the weights.
    """

    positions: Floats  # of the nodes in that control, from -1 to 1
    degree: int
    names: tuple[str, str]

    def __call__(self, precisions: Floats) -> tuple[Floats, Floats]:
        """As for `FixedContrast`. The gaps that it counts have about equal variances."""

        def inner(first: Floats, second: Floats) -> Floats:
            return np.sum(precisions * first * second, axis=1, keepdims=True)

        lower: list[Floats] = [np.ones(precisions.shape)]
        for power in range(1, self.degree + 1):
            term = self.positions**power
            for other in lower:
                term = term - other * inner(term, other) / (inner(other, other) + 1e-30)
            lower.append(term)
        difference = precisions * term / np.sqrt(inner(term, term) + _RIDGE)
        # The floor leaves two proper weights where the nodes have no such term.
        parts = np.maximum([-difference, difference], 0) + 1e-30
        return parts / parts.sum(axis=2, keepdims=True), parts[0].sum(axis=1)


Contrast: TypeAlias = FixedContrast | PrecisionContrast


def precision_contrasts(positions: Floats, names: list[str]) -> list[Contrast]:
    """A slope and a bend for each control; `positions` has a column for each."""
    return [
        PrecisionContrast(column, degree, (f"{first} {name}", f"{second} {name}"))
        for column, name in zip(positions.T, names, strict=True)
        for degree, first, second in ((1, "low", "high"), (2, "middle", "outer"))
    ]


def node_precisions(levels: Floats, variances: Floats) -> Floats:
    """About one over the variance of a row's estimate of A from each node.

    That variance is the level's, over the squared density of y. For a logistic y the
    density is level (1 - level), and the level's variance is that times `variances`.
    """
    return np.maximum((levels - _MARGIN) * (1 - _MARGIN - levels), 1e-9) / variances
