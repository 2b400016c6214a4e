"""The Kalman equations for many filters of one shape at once, with one scalar reading each."""

import numpy as np

from models.arrays import Floats, Integers


class Kalman:
    """`x` is (filters, n) and `P` is (filters, n, n). Both change in place, and the work space is reused."""

    def __init__(self, x: Floats, covariance: Floats) -> None:
        count, size = x.shape
        self.x = np.array(x)
        self.P = np.array(covariance)
        self.variance = self.P.reshape(count, -1)[:, :: size + 1]
        self._F = np.tile(np.eye(size), (count, 1, 1))
        self._Ft = self._F.copy()
        self._work = np.empty_like(self.P)

    def predict(self, places: Integers, entries: Floats, wander: Floats, noise: Floats) -> None:
        """`places` are the same in every call. `wander` enters before the transition and `noise` after it."""
        count, size = self.x.shape
        self._F.reshape(count, -1)[:, places] = entries
        self._Ft.reshape(count, -1)[:, places % size * size + places // size] = entries
        self.variance += wander
        self.x[:] = (self._F @ self.x[:, :, None])[:, :, 0]
        np.matmul(self._F, self.P, out=self._work)
        np.matmul(self._work, self._Ft, out=self.P)
        self.variance += noise

    def expect(self, observe: Floats) -> tuple[Floats, Floats, Floats]:
        """The reading that the state predicts, its variance, and its covariance with each state."""
        cross = (self.P @ observe[:, :, None])[:, :, 0]
        return np.vecdot(observe, self.x), np.vecdot(observe, cross), cross

    def update(self, cross: Floats, surprise: Floats, weight: Floats) -> None:
        """`weight` is one over the surprise's variance, or 0 to leave a filter as it is."""
        gain = cross * weight[:, None]
        self.x += gain * surprise[:, None]
        np.einsum("gi,gj->gij", gain, cross, out=self._work)
        np.subtract(self.P, self._work, out=self._work)
        # Rounding would otherwise pull P out of symmetry over millions of steps.
        np.add(self._work, self._work.transpose(0, 2, 1), out=self.P)
        self.P *= 0.5
