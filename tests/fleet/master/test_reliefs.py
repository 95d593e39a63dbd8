from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.master.reliefs import Reliefs
from tests.fleet.master.yard import Cart, Yard
from tests.fleet.plans import DOCKED

RUN, CHARGE = 300, 60


def shift(folder, strategy=DOCKED, *, run=RUN, speed=1.0, **settings):
    """The carts' batteries really last for `run` seconds, and the master is told `RUN`."""
    graph = strategy.graph
    carts = [Cart(f"r{n}", *graph.positions[dock][:2], speed) for n, dock in enumerate(graph.docks)]
    for cart in carts:
        cart.drain, cart.fill = 1 / run, 1 / CHARGE
    names = [cart.name for cart in carts]
    return Yard(
        strategy,
        carts,
        reliefs=lambda: Reliefs(strategy, folder, run=RUN, charge=CHARGE, robots=names, **settings),
    )


def longest_gap(yard, place):
    times = [time for time, where, _ in yard.visits if where == place]
    return max(later - earlier for earlier, later in zip(times, [*times[1:], yard.now], strict=True))


def test_vehicles_relieve_each_other_and_leave_no_hole(tmp_path):
    yard = shift(tmp_path, speed=1.3).run(500)
    assert yard.least_charge >= 0.1 and yard.least_distance > 0.7 and not yard.said
    assert {robot for time, _, robot in yard.visits if time > 200} == {"r0", "r1", "r2"}
    # Two agents share a lap of 20 s. One visit that was left out would make a gap of 20 s.
    assert max(longest_gap(yard, place) for place in "AC") < 16


@pytest.mark.parametrize(("run", "speed"), [(RUN / 2, 1.3), (RUN, 0.5)])
def test_none_runs_flat_that_drains_faster_than_was_said_or_is_late(tmp_path, run, speed):
    yard = shift(tmp_path, run=run, speed=speed).run(450)
    assert yard.least_charge > 0.05 and yard.least_distance > 0.7
    assert sum(time > 350 for time, *_ in yard.visits) >= 6


def test_a_vehicle_that_reports_little_charge_stays_on_its_dock_until_it_has_more(tmp_path):
    yard = shift(tmp_path)
    yard.carts[0].charge = 0.05
    assert {robot for *_, robot in yard.run(30).visits} == {"r1", "r2"} and yard.carts[0].charging
    assert yard.said == ["r0 has only 4.9% of its charge, which is under the reserve."]


def test_a_silent_spare_is_not_sent_for_and_holds_nobody(tmp_path):
    yard = shift(tmp_path, speed=1.3).run(5)
    (spare,) = (cart for cart in yard.carts if len(cart.passed) == 1 and not cart.ahead)
    spare.is_silent = True
    assert longest_gap(yard.run(150), "A") < 16 and len(spare.passed) == 1


def test_a_withdrawn_vehicle_goes_to_a_dock_and_stays(tmp_path):
    one_agent = replace(DOCKED, teams=DOCKED.teams[:1], clearance=None)
    yard = shift(tmp_path, one_agent, withdraw={"r1": 40}).run(200)
    assert yard.carts[1].passed[-1] in DOCKED.graph.docks and yard.least_distance > 0.7
    assert "r1" in {robot for *_, robot in yard.visits} - {robot for at, _, robot in yard.visits if at > 100}


def test_a_journal_is_kept_while_a_vehicle_that_may_need_it_has_not_been_heard(tmp_path):
    shift(tmp_path).run(20)
    (journal,) = tmp_path.iterdir()
    before, yard = journal.read_text(), shift(tmp_path)
    yard.carts[2].is_silent = True
    assert "r2 is silent" in yard.run(30).words and journal.read_text() == before and not yard.visits
    assert {robot for *_, robot in yard.run(30).visits} == {"r0", "r1"} and journal.read_text() != before


def test_a_restart_replays_the_journal_and_without_it_says_what_to_do(tmp_path):
    yard = shift(tmp_path, run=RUN * 0.7, speed=1.3)
    for seconds in (0.25, 47, 61.5, 83, 29, 70):
        yard.run(seconds)
        (journal,) = tmp_path.iterdir()
        journal.write_text(journal.read_text() + "[[12, 0.")
        yard.restart()
    assert longest_gap(yard.run(50), "A") < 25 and yard.least_charge >= 0.1 and yard.least_distance > 0.7
    assert all("goes on from the order" in notice for notice in yard.said)
    journal.unlink()
    yard.restart()
    with pytest.raises(InputError, match="--starts"):
        yard.run(1)
