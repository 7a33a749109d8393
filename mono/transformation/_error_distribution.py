"""The distribution of the error, by equations (2.9) to (2.11)."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats

# F_n is used where at least this share of the sample is observable.
_LEAST_OBSERVABLE = 0.1


@dataclass(frozen=True)
class StepFunction:
    """A step function on [u_0, u_1], held at its end values beyond."""

    breaks: Floats
    values: Floats  # between consecutive breaks

    def __call__(self, u: Floats) -> Floats:
        """The right-continuous value."""
        return self.values[np.searchsorted(self.breaks[1:-1], u, side="right")]

    def quantile(self, tau: Floats | float) -> Floats:
        """The first u at which the function reaches tau, or else u_1."""
        return self.breaks[np.searchsorted(np.maximum.accumulate(self.values), tau)]

    def rearranged(self) -> "StepFunction":
        """The increasing function that takes the same values over the same lengths."""
        order = np.argsort(self.values, kind="stable")
        lengths = np.concatenate([self.breaks[:1], np.diff(self.breaks)[order]])
        return StepFunction(np.cumsum(lengths), self.values[order])


def error_distribution(
    z: Floats, transformed: Floats, ends: Floats, counts: Floats
) -> StepFunction:
    """F_n, from Lambda_n at each row (infinite outside its range) and at the range's ends.

    A row is observable while u is between ends - z, and counts in A_n from its
    residual on. So A_n and B_n are running sums over three events for each row.
    """
    if not ends[0] < ends[1]:  # nothing is observable, and the fit has warned of it
        ends = np.array([-1.0, 1.0]) * np.ptp(z)
    used = counts > 0
    z, counts, transformed = z[used], counts[used], transformed[used]
    events = np.concatenate([ends[0] - z, np.clip(transformed, *ends) - z, ends[1] - z])
    order, none = np.argsort(events), np.zeros(len(z))
    events = events[order]
    below = np.cumsum(np.concatenate([none, counts, -counts])[order])
    observable = np.cumsum(np.concatenate([counts, none, -counts])[order])

    lasting = np.flatnonzero((np.diff(events) > 0) & (observable[:-1] > 0))
    if not len(lasting):
        return StepFunction(events[[0, -1]], np.array([0.5]))
    seen = observable[lasting]
    enough = np.flatnonzero(
        seen >= min(_LEAST_OBSERVABLE * counts.sum(), seen.max() / 2)
    )
    lasting = lasting[enough[0] : enough[-1] + 1]
    breaks = np.append(events[lasting], events[lasting[-1] + 1])
    return StepFunction(breaks, below[lasting] / observable[lasting])
