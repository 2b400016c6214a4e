"""The Kalman equations for many filters of one shape at once, with one scalar reading each.

The filters lie along the last axis, so every operation runs over long stretches of memory. The transition is the
identity but for a few entries, and only the rows and columns that they touch are worked on.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats


@dataclass(frozen=True)
class Shape:
    """Each of the `sources` adds a multiple of itself to one of the `targets`, and then the `fading` are scaled."""

    sources: slice
    targets: slice
    feeds: Floats  # (targets, sources): 1 where a source adds to a target
    fading: slice


class Kalman:
    """`x` is (n, filters) and `P` is (n, n, filters). Both change in place, and the work space is reused."""

    def __init__(self, shape: Shape, x: Floats, covariance: Floats) -> None:
        """The arguments have the filters first, as they are stored."""
        count, size = x.shape
        # The mean is one more column of the covariance, so that one operation on the rows serves both.
        both = self._both = np.empty((size, size + 1, count))
        self.P, self.x = both[:, :size], both[:, size]
        self.P[:], self.x[:] = covariance.transpose(1, 2, 0), x.T
        self.variance = both.reshape(-1, count)[:: size + 2]
        self._shape, self._work = shape, np.empty_like(both)
        self._flat = both.reshape(size, -1)

    def stored(self) -> tuple[Floats, Floats]:
        # Rounding would otherwise pull P out of symmetry over millions of steps.
        return self.x.T, (self.P.transpose(2, 0, 1) + self.P.transpose(2, 1, 0)) / 2

    def predict(self, gains: Floats, kept: Floats, wander: Floats, noise: Floats) -> None:
        """`wander` enters before the transition and `noise` after it."""
        both, shape = self._both, self._shape
        sources, targets, fading = shape.sources, shape.targets, shape.fading
        self.variance += wander
        added = np.multiply(both[sources], gains[:, None], out=self._work[sources])
        self._flat[targets] += shape.feeds @ added.reshape(len(gains), -1)
        both[targets, targets] += shape.feeds @ (both[targets, sources] * gains)
        both[targets.stop :, targets] = self.P[targets, targets.stop :].swapaxes(0, 1)
        both[fading] *= kept[:, None]
        both[:, fading] *= kept
        self.variance += noise

    def expect(self, observe: Floats) -> tuple[Floats, Floats]:
        """The reading's covariance with each state, followed by the reading that is expected; and its variance."""
        cross = np.einsum("ijg,ig->jg", self._both, observe)
        return cross, np.einsum("jg,jg->g", cross[:-1], observe)

    def spread(self, weights: Floats) -> Floats:
        """The variance of one weighted sum of the states."""
        variance: Floats = weights @ (weights @ self._flat).reshape(len(weights) + 1, -1)[:-1]
        return variance

    def update(self, cross: Floats, surprise: Floats, weight: Floats) -> None:
        """`weight` is one over the surprise's variance, or 0 to leave a filter as it is. `cross` is used up."""
        np.negative(surprise, out=cross[-1])
        cross *= np.sqrt(weight)
        self._both -= np.multiply(cross[:-1, None], cross, out=self._work)
