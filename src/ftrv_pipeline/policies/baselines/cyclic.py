"""The cyclic strategy of Y. Chevaleyre: all agents follow one short tour, evenly spaced."""

from collections.abc import Mapping

from ftrv_pipeline.policies.baselines.tours import TouringPolicy
from ftrv_pipeline.policies.policy_map import PolicyMap


class CyclicPolicy(TouringPolicy):
    """Every agent tours all targets. After a loss, the others wait until they are evenly spaced again."""

    def divide(self, ground: PolicyMap, starts: Mapping[int, str]) -> dict[int, tuple[str, ...]]:
        """Give each agent all the targets that it can reach and come back from."""
        return {
            agent: tuple(target for target in ground.targets if ground.part[target] == ground.part[start])
            for agent, start in starts.items()
        }
