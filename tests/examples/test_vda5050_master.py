import json
import random
import runpy
from itertools import combinations, pairwise
from pathlib import Path

import jsonschema
import pytest

from ftrv_pipeline.formats.strategy_file import save_strategy
from tests.fleet.exports.formats import check_order
from tests.fleet.plans import CONVOY, FULL_RING, INSPECTING, STAR, TURNING

PATH = Path(__file__).parents[2] / "examples" / "vda5050_master.py"
EXAMPLE = runpy.run_path(str(PATH))


def spots(vehicle):
    """Where it stands, or both ends of the edge that it drives."""
    return [
        complex(node["nodePosition"]["x"], node["nodePosition"]["y"])
        for node in vehicle.base[: 1 + vehicle.driving]
    ]


def touch(one, other):
    """Whether two points or stretches share a point. These maps' lanes lie along the axes."""
    return all(
        min(map(part, one)) <= max(map(part, other)) and min(map(part, other)) <= max(map(part, one))
        for part in (lambda z: round(z.real, 6), lambda z: round(z.imag, 6))
    )


@pytest.mark.parametrize("strategy", [FULL_RING, CONVOY, INSPECTING, STAR, TURNING])
def test_late_vehicles_never_touch_and_all_get_on(strategy):
    master, sent = EXAMPLE["Master"](strategy), []
    for vehicles, order in EXAMPLE["patrol"](master, 300, random.Random(1)):
        assert not any(touch(spots(one), spots(other)) for one, other in combinations(vehicles, 2))
        sent += [order] if order else []
    assert min(master.dispatcher.reports.values()) > 200
    assert all(len(order.times) < 20 for order in master.orders)
    for order in sent:
        check_order(order)
    for before, after in pairwise(order for order in sent if order["serialNumber"] == "robot_0"):
        assert (after["orderId"], after["nodes"][0]) == (before["orderId"], before["nodes"][-1])
        assert all(after[key] == before[key] + 1 for key in ("headerId", "orderUpdateId"))
    if strategy is INSPECTING:
        assert vehicles[0].inspections == pytest.approx(master.dispatcher.reports[0] / 11, abs=1)


def test_without_the_dispatchers_word_they_do_touch():
    master = EXAMPLE["Master"](CONVOY)
    master.dispatcher.cleared, master.dispatcher.report = (lambda agent: 1e9), (lambda agent, time: None)
    steps = EXAMPLE["patrol"](master, 300, random.Random(1))
    assert any(touch(spots(a), spots(b)) for vehicles, _ in steps for a, b in combinations(vehicles, 2))


def test_the_updates_pass_the_schema(shared):
    schema = json.loads((shared / "schemas/vda5050/2.1.0/order.schema").read_text())
    for _, order in EXAMPLE["patrol"](EXAMPLE["Master"](INSPECTING), 12, random.Random(0)):
        if order:
            jsonschema.Draft202012Validator(schema).validate(order)


def test_it_runs_as_a_program(tmp_path, monkeypatch, capsys):
    save_strategy(INSPECTING, tmp_path / "strategy.json")
    monkeypatch.setattr("sys.argv", [str(PATH), str(tmp_path / "strategy.json")])
    runpy.run_path(str(PATH), run_name="__main__")
    assert capsys.readouterr().out.count("Cleared to") == 2
