"""The statistic of a large sample, whose n by n influences are never formed.

The distance sums over every row. Its bias and variance are sums over rows i of smooth
functions of (x_i, y_i), and a stratified sample of rows stands for them all.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._types import Floats, Indices, Mask
from mono.unobservable._cell_fits import FirstStage
from mono.unobservable._statistic import Comparison, Statistic
from mono_cy import _influence

_HALVINGS = 9  # so 512 strata
# Rows i times rows k, in one block of influences.
_BLOCK = 1_000_000


class SampledComparison(Comparison):
    """A `Comparison` in time and memory about linear in n, for an inverted first stage."""

    def statistic(self, used: Mask, density: Callable[[Floats], Floats]) -> Statistic:
        """That of the contrast with the largest T_n."""
        estimator = self.estimator
        raw, leverages = estimator.own_levels()
        levels, quantiles, precisions = self._at_nodes(slice(None), raw, leverages)
        scale = used[:, None] / (self.spread * density(quantiles))
        errors = np.sqrt(levels * (1 - levels) * (leverages + self._variances))
        found, factors = [], np.empty((len(self._contrasts), *raw.shape))
        for contrast, factor in zip(self._contrasts, factors, strict=True):
            weights, sizes = contrast(precisions)
            found.append((np.sum(weights * quantiles, axis=2).T, sizes))
            factor[:] = sizes[:, None] * (weights[0] - weights[1]) * scale

        guesses = np.array([self._guess(factor * errors) for factor in factors])
        rows, counts = self._sample(guesses)
        moments = self._moments(rows, counts, factors[:, rows], levels[rows])
        each = (
            self._assembled(contrast, *pair, raw, used, *null)
            for contrast, pair, null in zip(
                self._contrasts, found, moments, strict=True
            )
        )
        return max(each, key=lambda statistic: round(statistic.value, 9))

    def _guess(self, errors: Floats) -> Floats:
        """About each row's part in the bias, from its signed errors at the nodes."""
        return np.sum((errors @ self._correlations) * errors, axis=1)

    def _sample(self, guesses: Floats) -> tuple[Indices, Floats]:
        """A row from each stratum, and for each contrast how many rows it stands for.

        The strata are compact in x and y, and have equal parts in the bias.
        """
        estimator = self.estimator
        order = np.concatenate([*estimator.members.values()])
        sizes = [len(rows) for rows in estimator.members.values()]
        cell = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(order)]
        mass = np.sum(guesses / guesses.sum(axis=1, keepdims=True), axis=0)
        order, mass = order[mass[order] > 0], mass / mass.sum()
        keys = [*estimator.scaled(estimator.x).T, np.arange(len(mass))]
        strata = np.zeros(len(order), dtype=np.intp)
        for halving in range(1, _HALVINGS + 1):
            key = keys[(halving - _HALVINGS - 1) % len(keys)]
            order = order[np.lexsort((key[order], cell[order], strata))]
            middles = np.cumsum(mass[order]) - mass[order] / 2
            strata = np.minimum(middles * 2**halving, 2**halving - 1).astype(np.intp)
        starts = np.flatnonzero(np.diff(strata, prepend=-1))
        shares = np.add.reduceat(mass[order], starts)
        rows = order[
            np.cumsum(mass[order]).searchsorted(np.cumsum(shares) - shares / 2)
        ]
        counts = np.add.reduceat(guesses[:, order], starts, axis=1) / guesses[:, rows]
        chosen = np.lexsort((rows, cell[rows]))
        return rows[chosen], counts[:, chosen]

    def _moments(
        self, rows: Indices, counts: Floats, factors: Floats, levels: Floats
    ) -> Iterator[tuple[float, float]]:
        """|M|^2 and |M M'|^2 for each contrast, from some rows of M, sorted by cell."""
        estimator = self.estimator
        places, fits = {}, {}
        for key, members in estimator.members.items():
            places[key] = np.flatnonzero(np.isin(rows, members))
            own = members.searchsorted(rows[places[key]])
            fits[key] = own, *estimator.cells[key].rough_own_cdfs(own)
        ranks = fits[estimator.reference_key][3]
        for count, factor in zip(counts, factors, strict=True):
            factor = np.ascontiguousarray(factor * np.sqrt(count)[:, None])
            second = np.zeros((len(rows), len(ranks)))
            _influence.add_quantile_scores(
                second, factor, levels, estimator.reference_weights, ranks
            )
            products = np.zeros((len(rows), len(rows)))
            for key, (own, cdfs, box, _) in fits.items():
                if not len(own):
                    continue
                cell, span = (
                    estimator.cells[key],
                    slice(places[key][0], places[key][-1] + 1),
                )
                shared = key == estimator.reference_key
                first = second[span] if shared else np.zeros((len(own), len(box)))
                step = 1 + _BLOCK // len(box)
                for start in range(0, len(own), step):
                    block = slice(start, start + step)
                    FirstStage(cell, own[block]).add_scores(
                        first[block], factor[span][block], cdfs[block].take(box, axis=1)
                    )
                if not shared:
                    products[span, span] = first @ first.T
            products += second @ second.T
            yield float(np.trace(products)), _squared_products(products, count)

    @unlocked_cached_property
    def _correlations(self) -> Floats:
        """Between the errors at two nodes."""
        weights = self.estimator.reference_weights
        weights = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        return weights @ weights.T


def _squared_products(products: Floats, counts: Floats) -> float:
    """The sum of their squares, with the diagonal standing for pairs within a stratum.

    Such a pair is less alike than a row and itself, and more than neighbouring strata.
    """
    squares, own = products**2, products.diagonal() + 1e-100
    alike = squares / np.outer(own, own)
    np.fill_diagonal(alike, 0)
    excess = (1 - 1 / counts) * (1 - alike.max(axis=1)) / 2
    return float(squares.sum() - excess @ squares.diagonal())
