"""The smoothed objective as a compiled, differentiable function of the logits."""
