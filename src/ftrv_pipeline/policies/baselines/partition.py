"""The partition strategy of Y. Chevaleyre, with the Voronoi cells of the NU IDEAS Lab's AHPA."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from ftrv_pipeline.policies.baselines.tours import TouringPolicy
from ftrv_pipeline.policies.policy_map import PolicyMap


class PartitionPolicy(TouringPolicy):
    """Each agent tours the targets that are nearest to its start. After a loss, they are divided again."""

    starts_apart = True

    def divide(self, ground: PolicyMap, starts: Mapping[int, str]) -> dict[int, tuple[str, ...]]:
        """Give each target to the nearest start. An agent with none shares its nearest target's tour."""
        trips = np.array([ground.round_trips(start) for start in starts.values()])
        owner, shares = trips.argmin(axis=0), {}
        for row, agent in enumerate(starts):
            in_reach = trips[row] < np.inf
            joined = row if (in_reach & (owner == row)).any() else owner[trips[row].argmin()]
            shares[agent] = tuple(compress(ground.targets, in_reach & (owner == joined)))
        return shares
