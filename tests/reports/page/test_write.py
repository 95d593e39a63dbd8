"""The page, driven in headless Chromium. Every test also fails on a console error or a request."""

import io
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from PIL import Image

from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import AVERAGE, Objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.reports.plans import DOCKED, INSPECTING, check_wall, on_a_floor, on_a_ring
from tests.support.awkward_names import AWKWARD, NAMES
from tests.support.figure_one import FIGURE_ONE

expect = pytest.importorskip("playwright.sync_api").expect


def places(page):
    return page.locator("#map .agent").evaluate_all("all => all.map(one => one.getAttribute('transform'))")


def fills(page):
    return page.locator("#map .target").evaluate_all("all => all.map(one => one.getAttribute('fill'))")


def column(page, number):
    return page.locator(f"#targets tbody tr > :nth-child({number})").all_text_contents()


def test_it_states_the_result(visit, result):
    page = visit(result.strategy, result=result)
    assert "within 3 ticks on average" in page.text_content("#headline")
    assert page.locator(".bars b").all_text_contents() == ["2", "3", "2"]
    assert "33.3% better than fixed routes; proved optimal" in page.text_content("#comparison")
    # From B and D the wait for A is 1 or 3, with equal chances. An agent left A one tick before.
    row = page.locator("#targets tbody tr", has=page.get_by_text("A", exact=True))
    assert row.locator("td").all_text_contents() == ["3", "4", "4", "1", "never", "2", "agent 0"]
    assert page.locator(".diagram rect").count() == 6
    assert page.locator(".diagram .chance").all_text_contents() == ["1/2"] * 6
    assert page.locator("#curve circle").count() == 2


def test_it_plays_and_pauses_by_keyboard(visit):
    page = visit(FIGURE_ONE["c"])
    start = places(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    assert page.text_content("#speed :checked") == "20 ticks a second"
    expect(page.locator("#clock")).not_to_have_text("0 ticks")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Space")
    paused = places(page)
    assert paused != start
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert places(page) == paused


def test_the_animation_shows_the_exported_routes(visit):
    page = visit(FIGURE_ONE["c"])
    dots = page.locator("#map .target").all()
    names = {f"translate({d.get_attribute('cx')} {d.get_attribute('cy')})": d.text_content() for d in dots}
    routes = timetable(FIGURE_ONE["c"], duration=10).routes
    for tick in range(0, 11, 2):
        page.fill("#time", str(tick))
        assert [names[place] for place in places(page)] == [route[tick].name for route in routes]


def test_the_fault_switch_changes_what_is_shown(visit):
    page = visit(FIGURE_ONE["a"])
    page.fill("#time", "20")
    working = fills(page)
    assert "2 ticks, at E" in page.text_content("#longest")
    page.get_by_role("switch", name="Agent 0 is faulty").press("Space")
    assert "20 ticks, at A" in page.text_content("#longest")
    assert "No working agent visits 2 of the 5 targets" in page.text_content("#fault-status")
    assert page.locator(".agent.faulty").all_text_contents() == ["0"]
    assert [now != before for now, before in zip(fills(page), working, strict=True)] == [1, 1, 0, 0, 0]
    page.get_by_role("switch", name="Agent 0 is faulty").press("Space")
    assert fills(page) == working


def test_the_table_sorts_numbers_and_names(visit):
    page = visit(FIGURE_ONE["b"])
    page.get_by_role("button", name="If one agent fails").press("Enter")
    assert column(page, 6)[:4] == ["never"] * 4 and column(page, 1)[4] == "C"
    page.get_by_role("button", name="If one agent fails").press("Enter")
    assert column(page, 1)[0] == "C"
    page.get_by_role("button", name="Target").click()
    assert column(page, 1) == list("ABCDE")


def test_it_names_the_fault_that_sets_the_value_and_where_agents_meet(visit):
    page = visit(FIGURE_ONE["d"], Objective("max(ET('A',1))"))
    assert "= 7" in page.text_content(".facts")
    assert page.locator(".facts dd").last.text_content() in ("Agent 0", "Agent 1")
    assert "Shared vertices: once every 4 ticks" in page.text_content("main")
    assert page.locator(".places span").all_text_contents() == ["C", "100%"]


def test_names_stay_text_and_the_page_fits_a_phone(visit):
    page = visit(AWKWARD)
    shown = {name.replace("\n", r"\n") for name in NAMES}
    assert set(column(page, 1)) == set(page.locator("#map title").all_text_contents()) == shown
    assert page.locator("#bold, img, i, u, h1 ~ h1").count() == 0
    assert page.title() == "Patrol plan: <h1>$^$"
    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("#map")).to_have_attribute("width", "314")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator("#map")).to_have_attribute("width", "628")


def test_it_runs_in_a_sandboxed_frame_that_starts_hidden_as_in_mlflow(visit, tmp_path):
    page = visit(FIGURE_ONE["c"])
    page.goto("about:blank")
    page.set_content('<iframe sandbox="allow-scripts" width="800" height="600" hidden></iframe>')
    load = "(frame, text) => frame.src = URL.createObjectURL(new Blob([text], {type: 'text/html'}))"
    page.locator("iframe").evaluate(load, (tmp_path / "report.html").read_text(encoding="utf-8"))
    expect(page.frame_locator("iframe").locator("#map .agent")).to_have_count(2)
    page.locator("iframe").evaluate("frame => frame.hidden = false")
    expect(page.frame_locator("iframe").locator("#map")).to_have_attribute("width", "750")


def test_one_agent_at_one_vertex_with_an_average(visit):
    graph = Graph({("A", "A"): 1}, {"A": 1})
    page = visit(Strategy(graph, (walk_team(graph, "A"),)), Objective(AVERAGE))
    assert "no more than 0 ticks away" in page.text_content("#headline")
    assert "NaN" not in page.inner_html("#map")


def test_a_target_that_nobody_visits(visit):
    page = visit(replace(FIGURE_ONE["a"], teams=FIGURE_ONE["a"].teams[1:]))
    assert page.text_content("#headline").startswith(
        "No agent ever visits 'A', 'B'. No other target waits more than 4 ticks"
    )
    assert column(page, 2) == ["never", "never", "4", "4", "2"]


def test_only_a_whole_inspection_is_a_visit(visit):
    page = visit(replace(INSPECTING, graph=replace(INSPECTING.graph, targets={"B": 1})))
    seen = {}
    for tick in (1, 3, 4, 5, 7, 8, 12, 13):
        page.fill("#time", str(tick))
        idle = int(page.text_content("#longest").split()[2])
        seen[tick] = idle, page.get_attribute("#map .agent", "class").removeprefix("agent").strip()
    doing = ["inspecting", "inspecting", "waiting", "", "waiting", "", "inspecting", "waiting"]
    assert list(seen.values()) == list(zip([1, 3, 0, 0, 2, 3, 7, 0], doing, strict=True))
    assert page.locator("#map .inspection").count() == 1
    assert page.locator(".diagram .chance").all_text_contents() == ["stay 4 ticks", "stay 1 tick"]


def test_a_patrol_that_starts_in_an_inspection_shows_no_wait_above_the_promise(visit):
    graph = replace(INSPECTING.graph, targets={"B": 1})
    page = visit(Strategy(graph, (walk_team(graph, "ABBBBBCBB", 2),)))
    assert "more than 8 ticks" in page.text_content("#headline")
    page.fill("#time", "10")
    assert page.text_content("#longest") == "Longest unvisited: 7 ticks, at B"


def test_it_says_whether_agents_can_collide(visit):
    page = visit(on_a_ring(4, 3))
    assert (
        page.text_content("#collisions")
        == "Proved free of collisions: agents pass each place more than 3 ticks apart."
    )
    assert page.locator("#conflicts, #map .conflicts *").count() == 0
    page = visit(FIGURE_ONE["d"])
    assert page.locator("#conflicts dd").all_text_contents() == ["C"]
    assert page.locator("#map .conflicts circle").count() == 1


def test_a_turned_floor_plan_lies_under_the_lanes(visit):
    page = visit(on_a_floor())
    dots = [
        [float(dot.get_attribute(at)) for at in ("cx", "cy")] for dot in page.locator("#map .target").all()
    ]
    check_wall(np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot()))), *dots)


def test_no_label_in_a_diagram_touches_another_or_a_box(visit):
    graph = Graph(dict.fromkeys(product("ABCDE", repeat=2), 1), {"A": 1})
    chances = (0.00123, 0.0456, 0.000789, 0.0321, 0.920281)
    moves = tuple(Move((head,), 0, p) for head, p in zip("ABCDE", chances, strict=True))
    page = visit(Strategy(graph, (Team(State(("A",), 0), {State((at,), 0): moves for at in "ABCDE"}),)))
    boxes = page.locator(".diagram .chance, .diagram rect").evaluate_all(
        "all => all.map(one => one.getBoundingClientRect()).map(box => [box.x, box.y, box.right, box.bottom])"
    )
    assert len(boxes) == 30
    assert not any(
        a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for a, b in combinations(boxes, 2)
    )


def test_a_fault_shows_the_wait_that_results(visit):
    # Six agents drive round a ring of 12, two ticks apart. The wait for two faults is measured in the page.
    ring = builtin.cycle(12)
    page = visit(Strategy(ring, tuple(walk_team(ring, ring.vertices, 2 * agent) for agent in range(6))))
    assert (
        len(set(page.locator("#map .agent").evaluate_all("all => all.map(one => one.getAttribute('color'))")))
        == 6
    )
    said = [page.text_content("#fault-status")]
    for agent in (0, 1):
        page.get_by_role("switch", name=f"Agent {agent} is faulty").check()
        said.append(page.text_content("#fault-status"))
    assert [re.search(r"(\d+) ticks", text)[1] for text in said] == ["2", "4", "6"]
    assert "in the patrol that is played here" in said[2]


def test_one_rare_room_does_not_keep_the_others_pale(visit):
    rules = {"A": {"B": 1}, "B": {"C": 1}, "C": {"A": 0.9999, "D": 0.0001}, "D": {"A": 1}}
    graph = Graph([(tail, head) for tail, heads in rules.items() for head in heads], list("ABCD"))
    moves = {State((at,)): tuple(Move((to,), 0, p) for to, p in own.items()) for at, own in rules.items()}
    page = visit(Strategy(graph, (Team(State(("A",)), moves),)))
    page.fill("#time", "5")
    red = [int(re.search(r"\d+", fill)[0]) for fill in fills(page)]
    assert red[0] < 240 < red[2] and "4 ticks or more" in page.text_content(".scale")


def test_speeds_are_multiples_of_real_time(visit):
    page = visit(replace(FIGURE_ONE["a"], graph=replace(FIGURE_ONE["a"].graph, tick=0.25, unit="min")))
    ticks = {one.text_content(): float(one.get_attribute("value")) for one in page.locator("option").all()}
    assert ticks["real time"] == pytest.approx(1 / 15)
    assert ticks["20\N{MULTIPLICATION SIGN} real time"] == pytest.approx(20 / 15)


def test_docks_are_drawn_with_their_names(visit):
    page = visit(DOCKED)
    assert page.locator("#map .dock").all_text_contents() == ["charger (dock)"]
    assert "charger" in page.locator("#map .name").all_text_contents()


def crowded_plan():
    """Return a plan with 45 long names and every column that the table can have."""
    names = [f"store_room_{number}" for number in range(45)]
    positions = {name: (at % 9, at // 9) for at, name in enumerate(names)}
    targets = {name: 1 + at % 2 for at, name in enumerate(names)}
    graph = Graph(
        [*pairwise([*names, names[0]]), ("store_room_1", "store_room_3")],
        targets,
        tick=123.45,
        unit="s",
        positions=positions,
        dwell={names[9]: 1},
        intervals=dict.fromkeys(names, 1234.5),
    )
    rules = {State((at,)): (Move((to,), 0, 1),) for at, to in pairwise([*names, names[0]])}
    rules[State((names[1],))] = Move((names[2],), 0, 0.5), Move((names[3],), 0, 0.5)
    rules[State((names[9],), 1)], rules[State((names[9],))] = (
        rules[State((names[9],))],
        (Move((names[9],), 1, 1),),
    )
    teams = Team(State((names[0],)), rules), walk_team(graph, names)
    return Strategy(graph, teams), Objective("intruder", constants={"deadline": 44 * 123.45})


def test_on_a4_no_place_and_no_row_is_cut_off(visit, tmp_path):
    if shutil.which("pdftotext") is None:
        pytest.skip("pdftotext is not on PATH")
    strategy, objective = crowded_plan()
    page = visit(strategy, objective)
    page.get_by_role("button", name="Zoom in").click()
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.run(
        ["pdftotext", "-layout", tmp_path / "report.pdf", "-"], capture_output=True, text=True
    ).stdout
    on_the_map, table = text.partition("The patrol")[2].split("Each target")
    assert len(set(re.findall(r"store_room_\d+", on_the_map))) > 30
    assert {"store_room_0", "store_room_8", "store_room_36", "store_room_44"} <= set(on_the_map.split())
    assert len(re.findall(r"store_room_\d+ .* agents?\b", table.partition("How good")[0])) == 45
    sheets = [sheet for sheet in table.partition("Missed by:")[0].split("\f") if "store_room" in sheet]
    assert len(sheets) > 1 and all("Inspection" in sheet for sheet in sheets)
    # A4 is 688 pixels wide between the margins. A browser would shrink or cut what is wider.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})
    assert page.locator("#targets thead th").count() == 15
    assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_on_a_phone_no_line_is_cut_and_the_first_heading_stays(visit):
    page = visit(*crowded_plan())
    page.set_viewport_size({"width": 390, "height": 844})
    expect(page.locator("#map")).to_have_attribute("width", "364")
    page.fill("#time", "54")
    cut = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert page.locator("html, .status, .status span, .key").evaluate_all(cut) == 0
    headings = page.locator("#targets thead th")
    before = [headings.nth(at).bounding_box()["x"] for at in (0, 1)]
    page.locator("#targets").evaluate("table => table.parentElement.scrollBy(200, 0)")
    assert [headings.nth(at).bounding_box()["x"] for at in (0, 1)] == [before[0], before[1] - 200]
