"""The random walk, as a patrol by A. Machado, G. Ramalho, J.-D. Zucker and A. Drogoul."""

from ftrv_pipeline.policies.view import View


class RandomPolicy:
    """An agent goes to any neighbour, each with the same chance."""

    def choose(self, view: View) -> str:
        """Return the next vertex."""
        return view.rng.choice(tuple(view.neighbours))
