"""Read the latest sweep back from MLflow, into a table and a plot of each job's curve.

python examples/read_sweep.py [TRACKING_URI]
"""

import os
import sys

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

import mlflow
from matplotlib.figure import Figure

mlflow.set_tracking_uri(sys.argv[1] if len(sys.argv) > 1 else "sqlite:///outputs/mlflow.db")
runs = mlflow.search_runs(experiment_names=["ftrv"], order_by=["start_time DESC"])
if not {"tags.mlflow.parentRunId", "metrics.value"} <= set(runs):
    sys.exit("The experiment ftrv holds no sweep with a result. Run one first, as with: make run")
sweep = runs["tags.mlflow.parentRunId"].dropna().iloc[0]
jobs = runs[(runs["tags.mlflow.parentRunId"] == sweep) & (runs["status"] == "FINISHED")]
jobs = jobs.sort_values("metrics.value")

varied = [key for key in sorted(jobs) if key.startswith("params.") and jobs[key].nunique(dropna=False) > 1]
table = jobs[[*varied, *jobs.filter(["metrics.value", "metrics.lower_bound", "metrics.seconds"])]]
print(table.rename(columns=lambda key: key.partition(".")[2]).fillna("").to_string(index=False))

axes = Figure(layout="constrained").subplots()
for run_id, name in zip(jobs["run_id"], jobs["tags.mlflow.runName"], strict=True):
    curve = sorted(mlflow.MlflowClient().get_metric_history(run_id, "best"), key=lambda point: point.step)
    axes.step(
        [point.step for point in curve], [point.value for point in curve], ".-", where="post", label=name
    )
axes.set(xlabel="step", ylabel="best value so far", xscale="symlog", xlim=(0, None))
axes.legend(fontsize="small")
axes.figure.savefig("sweep.png", dpi=150)
print("Wrote sweep.png")
