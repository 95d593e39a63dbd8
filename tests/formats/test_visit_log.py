from dataclasses import replace

import pytest

from ftrv_pipeline import FtrvError, Graph
from ftrv_pipeline.formats.visit_log import read_visits

GRAPH = Graph([("Hall", "=Lab"), ("=Lab", "Hall")], ["Hall"], unit="s")


@pytest.fixture
def read(tmp_path):
    def run(text, graph=GRAPH, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding=encoding)
        return read_visits(tmp_path / "log.csv", graph)

    return run


def log_of(times, title="time"):
    return "\n".join([f"{title};place", *(f"{time};Hall" for time in times.split("|"))])


@pytest.mark.parametrize(
    "times",
    [
        "10|40|100",
        "10,5|40,5|100,5",
        "0 s|0.5 min|90 s",
        "1700000000|1700000030|1700000090",
        "1700000000000|1700000030000|1700000090000",
        "1700000000000000000|1700000030000000000|1700000090000000000",
        "45352.5|45352.50034722222|45352.50104166667",
        "8:00:00|08:00:30|8:01:30",
        "23:59:00|23:59:30|00:00:30",
        "11:59 AM|11:59:30 am|12:00:30 PM",
        "47:59:00|47:59:30|48:00:30",
        "2024-02-28T23:59:30|2024-02-29|2024-02-29 00:01:00.000",
        "2024-10-27T02:59:30+02:00|2024-10-27T02:00:00+01:00|2024-10-27T01:01:00Z",
        "2024-03-01 08:00:00-0500|2024-03-01 13:00:30 UTC|2024-03-01 08:01:30-05",
        "01.02.2024 23:59:30|02.02.2024 0:00|02.02.2024 0:01",
        "1/12/2024 23:59:30|1/13/2024 0:00|1/13/2024 0:01",
        "01/02/2024 8:00:00|01/02/2024 8:00:30|01/02/2024 8:01:30",
        "31 Dec 2023, 23:59:30|1 Jan 2024, 0:00|1 Jan 2024, 0:01",
    ],
)
def test_each_way_to_write_a_time(read, times):
    assert read(log_of(times)).times.tolist() == pytest.approx([0, 30, 90], abs=1e-5)


def test_times_come_in_the_maps_unit(read):
    graph = replace(GRAPH, unit="min")
    for times, title in (
        ("0|2", "time"),
        ("0|120", "Time (s)"),
        ("8:00|8:02", "t"),
        ("1.7e9|1700000120", "t"),
    ):
        assert read(log_of(times, title), graph).times.tolist() == [0, 2]
    assert read(log_of("0|120", "time_ms")).times.tolist() == [0, 0.12]


def test_clock_times_in_any_order(read, caplog):
    assert (read(log_of("13:00|23:00|9:00|20:00")).times / 3600).tolist() == [0, 10, 20, 31]
    assert (read(log_of("1:00|0:00|23:00")).times / 3600).tolist() == [2, 1, 0]
    assert not caplog.text
    assert (read(log_of("22:00|2:00|21:00|3:00")).times / 3600).tolist() == [1, 5, 0, 6]
    assert "within 24 hours" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "5,Hall,r1\n65,'=Lab,r2\n",
        "Night patrol\n\nRobot\tLocation\tTimestamp\nr1\t hall \t5\n\n# a pause\nr2\t=LAB\t65\n",
        "date,time,place,robot\n2024-01-01,23:59:30,Hall,r1\n2024-01-02,00:00:30,=Lab,r2\n",
        "time,place,robot\n5,Hall,r1\ntime,place,robot\n65,=Lab,r2",
    ],
)
def test_each_way_to_lay_out_the_table(read, text):
    log = read(text, encoding="utf-16")
    assert (log.times.tolist(), log.places, log.robots) == ([0, 60], ["Hall", "=Lab"], ["r1", "r2"])


def test_what_is_assumed_or_left_out_is_named(read, caplog):
    read("time,place,battery\n8:00,Hall,90\n8:01,Hall,80\n#N/A,Hall,70", replace(GRAPH, unit=""))
    assert "left out: '4'" in caplog.text
    assert "'battery'" in caplog.text and "taken to be the second" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,place\n1,Hall", "fewer than two visits"),
        ("time,place\n1,Hall\n1,=Lab", "at one time"),
        ("time,place\n1,Hall\n2,Hal", "line 3.*Did you mean 'Hall'"),
        ("time,place\n1,Hall\n,Hall", "line 3: the time is missing"),
        ("moment,spot\n1,Hall\n2,Hall", "line 1: no columns are titled time and place"),
        (log_of("1|soon"), "line 3: the time is 'soon'"),
        (log_of("soon|1|2"), "line 2: the time is 'soon'"),
        ("time,place\n1,Hall\n2,", "line 3: the place is missing"),
        (log_of("1|8:00"), "line 3.*alike"),
        (log_of("8:00|90"), "line 3.*alike"),
        (log_of("1 m|2 km"), "line 3"),
        (log_of("1 km|2 km"), "line 2"),
        (log_of("2024-01-01 8:00|8:01"), "line 3: only some of the times have a date"),
        (log_of("2024-01-01 8:00Z|2024-01-01 8:01"), "line 3: only some of the times have a time zone"),
        (log_of("2024-01-01 8:00|2024-02-30 8:01"), "line 3: '2024-02-30' is no date"),
        (log_of("01/02/2024 8:00|02/02/2024 8:00"), "the day or the month may come first"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(FtrvError, match=message):
        read(text)
