import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.discretise import Discretisation
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Lane, Notes, RawMap


def survey(lanes, own_targets=None, **options):
    """`AB` is a two-way lane of length 1, and `A>B` a one-way lane."""
    if isinstance(lanes, str):
        words = lanes.split()
        lanes = [Lane(word[0], word[-1], 1) for word in words]
        lanes += [Lane(word[1], word[0], 1) for word in words if ">" not in word]
    vertices = list(dict.fromkeys(end for lane in lanes for end in lane[:2]))
    return Discretisation(RawMap(vertices, lanes, targets=own_targets or {}), MapOptions(**options), Notes())


def test_the_quickest_of_parallel_lanes_is_kept():
    lanes = [Lane("A", "B", 4, speed_limit=0.5), Lane("A", "B", 10), Lane("B", "A", 0, delay=3)]
    assert survey(lanes, speed=2).graph().edges == {("A", "B"): 5, ("B", "A"): 3}


def test_a_lane_of_no_length_takes_one_tick():
    graph = survey([Lane("A", "B", 0), Lane("B", "A", 2.2)], tick=0.5).graph()
    assert (graph.edges, graph.tick) == ({("A", "B"): 1, ("B", "A"): 5}, 0.5)


def test_waiting_takes_one_tick_even_where_a_loop_is_slower():
    lanes = [Lane("A", "B", 2), Lane("B", "A", 2), Lane("A", "A", 5)]
    edges = survey(lanes, wait=True).graph().edges
    assert edges == {("A", "B"): 2, ("B", "A"): 2, ("A", "A"): 1, ("B", "B"): 1}


@pytest.mark.parametrize(
    ("wanted", "targets"),
    [
        (None, {"A": 3}),
        ("all", {"A": 3, "B": 1, "7": 1}),
        (["a", 7], {"A": 3, "7": 1}),
        ({"A": 2, "B": 0.5}, {"A": 2, "B": 0.5}),
    ],
)
def test_choice_of_targets(wanted, targets):
    assert survey("AB B7", {"A": 3}, targets=wanted).graph().targets == targets


def test_letter_case_decides_where_it_must():
    assert survey("Aa", targets=["a"]).graph().targets == {"a": 1}


def test_a_misspelt_target_gets_a_suggestion():
    with pytest.raises(InputError, match=r"no vertex 'loby'\. Did you mean 'lobby'"):
        survey([Lane("lobby", "lobby", 1)], targets=["loby"]).graph()


def test_parts_without_a_target_are_ignored_also_for_the_tick():
    lanes = [*survey("AB B>C D>A").raw.lanes, Lane("X", "Y", 0.123), Lane("Y", "X", 0.123)]
    graph = survey(lanes, targets=["A", "B"]).graph()
    assert (set(graph.edges), graph.tick) == ({("A", "B"), ("B", "A")}, 1)


def test_stranded_targets_are_named_with_the_setting_that_drops_them():
    with pytest.raises(InputError, match=r"passes 'D', 'E'.*graph\.largest_component=true"):
        survey("AB BC C>D DE").graph()


def test_the_largest_component_is_the_one_with_most_targets(caplog):
    graph = survey("AB BC C>D DE", targets=["A", "D", "E"], largest_component=True).graph()
    assert graph.vertices == ("D", "E")
    assert "drops 1 of 3 targets: 'A'" in caplog.text


def test_a_map_without_a_cycle():
    with pytest.raises(InputError, match="can never come back"):
        survey("A>B B>C", largest_component=True).graph()
    assert survey("A>B B>C", targets=["C"], wait=True).graph().edges == {("C", "C"): 1}


@pytest.mark.parametrize(
    ("closed", "gone"), [(["A", "B"], {"AB", "BA"}), ("B-A", {"AB", "BA"}), ("A -> B", {"AB"})]
)
def test_closing_a_lane(closed, gone):
    edges = survey("AB BC CA", closed=[closed]).graph().edges
    assert {tail + head for tail, head in edges} == {"AB", "BA", "BC", "CB", "CA", "AC"} - gone


def test_closing_a_lane_between_names_with_dashes():
    lanes = [Lane("x-1", "x-2", 1), Lane("x-2", "x-1", 1)]
    assert survey(lanes, closed=["x-1-x-2"]).closed == {("x-1", "x-2"), ("x-2", "x-1")}


@pytest.mark.parametrize(
    ("closed", "message"),
    [
        ("A-C", "lanes from 'A' lead to 'B'"),
        ("A-Z", "no vertex 'Z'"),
        ("A", "two ends"),
        ("B-C", "passes 'C'"),
    ],
)
def test_closings_that_cannot_be(closed, message):
    with pytest.raises(InputError, match=message):
        survey("AB BC", closed=[closed]).graph()


def test_an_absurd_travel_time():
    with pytest.raises(InputError, match="from 'A' to 'B' takes inf"):
        survey([Lane("A", "B", 1e300)], speed=1e-300)


def test_dwell_is_rounded_up_at_targets_only_and_lets_agents_stay():
    graph = survey("AB BC", targets=["A", "C"], dwell=2.1, tick=1).graph()
    assert graph.dwell == {"A": 3, "C": 3}
    assert {tail for tail, head in graph.edges if tail == head} == set("ABC")
    assert survey("AB BC", dwell=0).graph() == survey("AB BC").graph()


def test_dwell_by_name():
    assert survey("AB BC", dwell={"c": 4, "A": 0}).graph().dwell == {"C": 4}
    with pytest.raises(InputError, match=r"graph\.dwell names 'B', which is no target"):
        survey("AB BC", targets=["A", "C"], dwell={"B": 1})


@pytest.mark.parametrize(("dwell", "tick"), [(120, 1), (0.5, 0.5), (40.5, 1)])
def test_the_automatic_tick_is_as_fine_as_the_dwell_needs(dwell, tick):
    assert survey("AB BC", dwell=dwell).tick == tick
