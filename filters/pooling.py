"""What the members with gauges say about those without, and how the errors of all of them hang together.

A member's elastic, creep and shrinkage strain is its law's times three factors. Most of a factor's doubt is shared by
a group, the members of one concrete and kind, so it does not average out over the storeys; the rest is
the member's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filters.tuning import TUNING
from models.arrays import Floats, Integers

# The last part is no strain of its own: it is what comes after the last reading, on which the forecasts' errors fall.
PARTS = ("elastic", "creep", "shrinkage", "to_come")


@dataclass(frozen=True)
class Evidence:
    """A gauged member's three parts since its zero: as its filters have them, and as its law has."""

    member: int
    found_ue: Floats
    covariance: Floats
    law_ue: Floats


@dataclass(frozen=True)
class Belief:
    """Each member's factors. Their errors are `shared` and `own` times independent standard normal numbers."""

    factors: Floats  # (members, 3)
    shared: Floats  # (members, len(PARTS), causes)
    own: Floats  # (members, len(PARTS), len(PARTS))

    def spread(self, weights: Floats) -> Floats:
        """The standard deviation of sums of the law's parts. `weights` is (sums, members, len(PARTS))."""
        shared = np.tensordot(weights, self.shared, axes=2)
        own = np.einsum("smp,mpc->smc", weights, self.own)
        spread: Floats = np.sqrt((shared**2).sum(axis=1) + (own**2).sum(axis=(1, 2)))
        return spread


def pool(groups: Integers, spreads: Floats, evidence: Sequence[Evidence]) -> Belief:
    """`groups` numbers each member's group from 0, and `spreads` are its three priors' relative spreads."""
    count, own_share = int(groups.max()) + 1, TUNING.member_share
    common = spreads * np.sqrt(1 - own_share**2)
    factors = np.ones(spreads.shape)
    shared = np.zeros((len(groups), len(PARTS), len(PARTS) * (count + 1)))
    own = np.zeros((len(groups), len(PARTS), len(PARTS)))
    own[:, :3, :3] = spreads[:, :, None] * own_share * np.eye(3)
    for group in range(count):
        members, causes = groups == group, len(PARTS) * (group + 1) + np.arange(3)
        found = [each for each in evidence if members[each.member]]
        information, pull = np.eye(3), np.zeros(3)
        for each in found:
            gain = np.diag(each.law_ue * common[each.member])
            # Every filter splits the sum by the same law, so more gauges do not make the split surer.
            scatter = np.diag((each.law_ue * spreads[each.member] * own_share) ** 2 + TUNING.zero_offset_ue**2 / 3)
            weighed = gain @ np.linalg.inv(len(found) * each.covariance + scatter)
            information += weighed @ gain
            pull += weighed @ (each.found_ue - each.law_ue)
        covariance = np.linalg.inv(information)
        factors[members] += common[members] * (covariance @ pull)
        loadings = common[members][:, :, None] * np.linalg.cholesky(covariance)
        if found:
            shared[members, :3, causes[-1] + 1] = TUNING.borrowing_share * (spreads[members] > 0)
        else:
            # With nothing learned, half of the doubt is in the law, and that is the same for every group.
            shared[members, :3, :3] = loadings = loadings * np.sqrt(0.5)
        shared[np.ix_(members, np.arange(3), causes)] = loadings
    return Belief(factors, shared, own)


def with_forecast_errors(belief: Belief, shares: Floats) -> None:
    """Add each member's doubt in what is to come. The members were forecast by one law, so most of it is shared."""
    belief.shared[:, 3, 3] = shares * 0.8
    belief.own[:, 3, 3] = shares * 0.6


def with_own_gauges(belief: Belief, member: int, measured_shares: Floats, error_share: float) -> None:
    """Replace the doubt in the part of a member's strain that its gauges have measured by theirs."""
    belief.shared[member, :3] *= 1 - measured_shares[:, None]
    belief.own[member, :3] *= 1 - measured_shares[:, None]
    belief.own[member, :3, 3] = error_share
