"""Storm, in exact arithmetic, checks the exported models and our own values."""

import math
import re

import pytest

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.fleet.exports.prism import prism_model
from tests.support.awkward_names import AWKWARD, NAMES
from tests.support.figure_one import FIGURE_ONE, PAPER_VALUES
from tests.support.strategies import KINDS, random_strategy

stormpy = pytest.importorskip("stormpy")


@pytest.fixture
def storm(tmp_path):
    def check(strategy, **options):
        """Each property's value, by its name."""
        exported = prism_model(strategy, **options)
        (tmp_path / "model.prism").write_text(exported.model)
        program = stormpy.parse_prism_program(str(tmp_path / "model.prism"))
        properties = stormpy.parse_properties(exported.properties, program)
        model = stormpy.build_model[stormpy.Rational](program, properties)
        names = re.findall(r'^"(\w+)":', exported.properties, re.MULTILINE)
        worst = (stormpy.model_checking(model, one).get_max() for one in properties)
        return dict(zip(names, map(float, worst), strict=True))

    return check


def worst_with_fault(values, number):
    """An agent that never goes to the target is no loss to it, and has no property."""
    return max(value for name, value in values.items() if re.fullmatch(f"et_target{number}(_.*)?", name))


@pytest.mark.parametrize("name", FIGURE_ONE)
def test_storm_finds_the_papers_values(storm, name):
    values = storm(FIGURE_ONE[name])
    found = max(values[f"et_target{number}"] for number in range(5)), max(values.values())
    assert found == pytest.approx(PAPER_VALUES[name])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("seed", "agents", "longest", "dwell"),
    [(0, 2, 1, 0), (1, 2, 3, 0), (2, 2, 3, 0), (3, 3, 2, 0), (4, 2, 2, 2), (5, 2, 1, 3)],
)
def test_storm_confirms_our_waits(storm, kind, seed, agents, longest, dwell):
    strategy = random_strategy(seed, kind, agents=agents, size=6 - agents, longest=longest, dwell=dwell)
    values, ours = storm(strategy), evaluate(strategy).targets
    for number, target in enumerate(strategy.graph.targets):
        assert ours[target].mean == pytest.approx(values[f"et_target{number}"], rel=1e-9)
        assert ours[target].mean_with_fault == pytest.approx(worst_with_fault(values, number), rel=1e-9)


def test_chosen_agents_are_faulty_throughout(storm):
    values = storm(FIGURE_ONE["d"], targets=["A"], faulty=[0])
    assert values == {"et_target0": 7, "et_target0_without1": math.inf}


def test_names_stay_in_comments(storm):
    assert storm(AWKWARD)["et_target0"] == 15
    for text in prism_model(AWKWARD):
        code = "".join(line.partition("//")[0] for line in text.splitlines())
        assert not any(name in code for name in NAMES)
