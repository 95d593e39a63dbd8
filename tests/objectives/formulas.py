"""Random terms as text. The text is also Python, whose reading of it is the tests' reference."""

import numpy as np

from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective

FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "exp": np.exp}


def ground(formula, graph=None, agents=2, **names):
    return ground_objective(Objective(formula, **names), graph or path(5), agents)


def only_family(formula, graph=None, **names):
    (summand,) = ground(formula, graph, **names).summands
    (family,) = summand.families
    return family


def wild_term(rng, leaves, depth=3):
    """Any shape, often without brackets. It may well be undefined for some values of the leaves."""
    if depth == 0 or rng.random() < 0.15:
        return (
            rng.choice(leaves) if rng.random() < 0.65 else rng.choice(["0.5", "1.0", "2.0", "3.0", "(-2.0)"])
        )
    x, y = (wild_term(rng, leaves, depth - 1) for _ in range(2))
    shapes = "{}+{} {}-{} {}*{} {}/{} ({})*({}) ({})/({}) ({})-({}) ({})**({}) -({}) sqrt({}) log({}) exp({})"
    return rng.choice([*shapes.split(), "({})**2.0", "({})**-1.0", "({})**3.0", "0.5**({})"]).format(x, y)


def tame_term(rng, leaves, depth=2):
    """A term that is finite and smooth wherever the leaves are finite."""
    if depth == 0:
        return rng.choice(leaves)
    shapes = ["{}+{}", "{}-{}", "({})*({})", "({})/(1+({})**2)", "-{}", "2.5*{}", "({})**2"]
    shapes += ["sqrt(1+({})**2)", "log(2+({})**2)", "exp(-({})**2/50)"]
    return rng.choice(shapes).format(*(tame_term(rng, leaves, depth - 1) for _ in range(2)))


def python_value(text, **names):
    with np.errstate(all="ignore"):
        return eval(text, {**FUNCTIONS, **names})
