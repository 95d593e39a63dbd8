"""Jobs with made-up figures, as records and as the folders that a sweep leaves."""

import json
import math

from ftrv_pipeline.reports.experiments.records import JobRecord

FORMULA = "max(ET(v,0) + kappa*sqrt(VT(v,0)) for v in targets)"
DEFAULTS = {
    "graph": "random_tree",
    "graph.kind": "random_tree",
    "graph.size": 5,
    "graph.seed": 0,
    "agent.count": 2,
    "objective": "steady",
    "objective.formula": FORMULA,
    "optimiser": "search",
    "kappa": 0,
    "alpha": 0,
    "seed": 0,
}


def job(value, settings=(), *, number=0, figures=(), **fields):
    """A finished job with this value, or a job without one whose status is the given text."""
    settings = DEFAULTS | dict(settings)
    has_value = not isinstance(value, str)
    known = {
        "status": "finished" if has_value else value,
        "cause": "No plan was found." if value == "failed" else "",
        "figures": {"value": value, "seconds": 1.0, **dict(figures)} if has_value else {},
        "identity": json.dumps(settings, sort_keys=True),
        "folder": None,
    }
    return JobRecord(number=number, name=f"job {number}", settings=settings, **known | fields)


def sweep(settings=(), **values):
    """The jobs of each optimiser on graph 0, 1, and so on. A list holds the seeds of one graph."""
    places = [
        (value, {"optimiser": optimiser, "graph.seed": graph, "seed": seed, **dict(settings)})
        for optimiser, graphs in values.items()
        for graph, seeds in enumerate(graphs)
        for seed, value in enumerate(seeds if isinstance(seeds, list) else [seeds])
    ]
    return [job(*place, number=number) for number, place in enumerate(places)]


def write_sweep(folder, jobs):
    """Write each job's files by docs/files.md, with a curve that halves its value after half a second."""
    for number, record in enumerate(jobs):
        home = folder / str(number)
        home.mkdir(parents=True)
        config = {}
        for key, value in record.settings.items():
            group, _, name = key.partition(".")
            if name:
                config.setdefault(group, {})[name] = value
            elif key in ("graph", "objective", "optimiser"):
                config.setdefault(key, {})["kind" if key == "graph" else "name"] = value
            else:
                config[key] = value
        fields = {name: getattr(record, name) for name in ("name", "status", "cause", "identity")}
        content = {"number": number, "label": "", "overrides": [], "config": config, **fields}
        (home / "job.json").write_text(json.dumps(content))
        if record.figures:
            value = record.figures["value"]
            (home / "curve.csv").write_text(f"step,seconds,best,loss\n0,0.1,{2 * value},\n1,0.5,{value},\n")
            result = dict.fromkeys(["et_max", "sd_max", "et_r_max", "lower_bound", "routes_value"], 1.0)
            result |= {"format": "ftrv-result", "version": 1, "status": "finished", "kind": "", "summary": ""}
            result |= {"optimal": False, "exact": True, "unit": "", "steps": 1, "seconds_per_step": None}
            result |= {"identity": record.identity, "settings": config, "versions": {}}
            result |= {
                name: None if math.isinf(figure) else figure for name, figure in record.figures.items()
            }
            (home / "result.json").write_text(json.dumps(result))
    return folder
