"""Made-up results, for testing what is written about them without a search."""

from ftrv_pipeline.formats.result_file import SavedResult
from ftrv_pipeline.reports.sweep.trials import Site, Trial


def saved(value=3.0, et=3.0, sd=0.0, et_r=None, **fields):
    defaults = {
        "status": "finished",
        "kind": "",
        "summary": "",
        "lower_bound": 1.25,
        "routes_value": 9.5,
        "optimal": False,
        "exact": True,
        "unit": "",
        "seconds": 1.0,
        "steps": 10,
        "seconds_per_step": 0.00123,
        "identity": "",
        "settings": {},
        "versions": {},
    }
    return SavedResult(value=value, et_max=et, sd_max=sd, et_r_max=et_r, **defaults | fields)


def trial(job, result, *, site="path5", **fields):
    defaults = {
        "setting": {},
        "seed": job,
        "agents": 2,
        "status": "finished" if result else "failed",
        "cause": "" if result else "out of memory",
    }
    return Trial(job=job, site=Site(site, site), result=result, **defaults | fields)
