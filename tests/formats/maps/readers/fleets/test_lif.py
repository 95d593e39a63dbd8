import json
import math

import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import LIF


def test_a_speed_limit_and_a_quarter_circle(survey):
    found = survey(LIF)
    assert found.times == pytest.approx({("N1", "N2"): 2 * math.sqrt(8), ("N2", "N1"): math.pi}, rel=1e-4)
    assert (found.targets, found.raw.positions["N2"]) == ({"N1": 1}, (0, 2, "hall"))
    assert list(survey(LIF, targets=["press", "S1"]).targets) == ["N2", "N1"]


def test_each_vehicle_type_has_its_own_edges(survey):
    assert "read for 'cart', out of 'cart', 'fork'" in survey(LIF).warnings[0]
    assert survey(LIF, vehicle_type="fork").times == {("N1", "N2"): math.sqrt(8)}
    with pytest.raises(InputError, match=r"graph\.vehicle_type is 'bus'.* has 'cart', 'fork'"):
        survey(LIF, vehicle_type="bus")


def test_version_2_with_two_levels(survey):
    own = [{"mobileRobotTypes": [{"manufacturer": "acme", "seriesName": "one"}], "maximumSpeed": 0.5}]

    def layout(level, name, x, other):
        edge = {"startNodeId": name, "endNodeId": other, "mobileRobotTypeEdgeProperties": own}
        return {
            "layoutLevelId": level,
            "nodes": [{"nodeId": name, "nodePosition": {"x": x, "y": 0}}],
            "edges": [edge],
        }

    content = json.dumps({"origins": [{"layouts": [layout("0", "a", 0, "b"), layout("1", "b", 1, "a")]}]})
    assert survey(content, vehicle_type="acme.one", lift_time=30).times == {("a", "b"): 32, ("b", "a"): 32}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"endNodeId": "N2"', '"endNodeId": "N3"', r"line 5: .*endNodeId is 'N3'"),
        ('"maxSpeed": 0.5', '"maxSpeed": 0', "line 6: .* allows a speed of 0"),
        ("[0, 0, 0, 1, 1, 1]", "[0, 1]", "line 8: .* 6 rising knots"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(LIF.replace(old, new))
