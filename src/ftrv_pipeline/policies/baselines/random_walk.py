"""The random policy of A. Machado, G. Ramalho, J.-D. Zucker and A. Drogoul, who call it Random Reactive."""

from ftrv_pipeline.policies.view import View


class RandomPolicy:
    """An agent goes to any neighbour, each with the same chance."""

    def choose(self, view: View) -> str:
        """Return the next vertex."""
        return view.rng.choice(tuple(view.neighbours))
