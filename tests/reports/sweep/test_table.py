import csv
import io

from ftrv_pipeline.reports.sweep.table import summary_csv, summary_markdown
from tests.support.markdown import rendered, table_rows
from tests.support.trials import saved, trial

SWEEP = [
    trial(0, saved(6, et=6), setting={"kappa": "0"}),
    trial(1, saved(2, et=2, sd=1), setting={"kappa": "0"}),
    trial(2, saved(4, et=4, sd=2), setting={"kappa": "0"}),
    trial(3, None, setting={"kappa": "0"}),
    trial(4, None, setting={"kappa": "1"}, cause="<b>lost</b>"),
    trial(5, saved(7, 7, 0, 9, exact=False), setting={"kappa": "2"}, status="stopped"),
]


def records(trials):
    return list(csv.DictReader(io.StringIO(summary_csv(trials))))


def test_a_setting_has_its_best_plan_and_the_spread_of_its_seeds():
    first = records(SWEEP)[0]
    numbers = ("jobs", "plans", "value_best", "value_mean", "value_sd", "value_worst", "best_seed", "sd_max")
    assert [float(first[key]) for key in numbers] == [4, 3, 2, 4, 2, 6, 1, 1]
    assert (first["et_r_max"], first["undominated_jobs"]) == ("inf", "0 1")


def test_every_trouble_is_shown():
    page = summary_markdown(SWEEP, None)
    assert [(row["kappa"], row["best value"], row["notes"]) for row in table_rows(page)] == [
        ("0", "2", "1 of 4 failed"),
        ("1", "\N{EN DASH}", "failed"),
        ("2", "7", "stopped; some figures are upper bounds"),
    ]
    causes = ["".join(item.itertext()) for item in rendered(page).iter("li")]
    assert causes == ["Job 3: out of memory", "Job 4: <b>lost</b>"]


def test_one_job_with_one_agent_has_neither_spread_nor_fault():
    alone = [trial(0, saved(), agents=1)]
    (row,) = table_rows(summary_markdown(alone, None))
    assert row["ET"] == "3" and not {"spread", "ET fault"} & set(row)
    assert records(alone)[0]["et_r_max"] == records(alone)[0]["value_sd"] == ""


def test_an_infinite_value_is_the_worst_seed():
    (record,) = records([trial(0, saved(None)), trial(1, saved(5))])
    assert [record[f"value_{key}"] for key in ("best", "mean", "sd", "worst")] == ["5", "inf", "", "inf"]
