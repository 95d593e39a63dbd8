"""Read a sweep into a pandas table, and plot each job's value against its time.

python examples/read_sweep.py [FOLDER | TRACKING_URI]

It shows the latest launch in that place, which by default is the store in `outputs`.
"""

import sys

from matplotlib.figure import Figure

import ftrv_pipeline as ftrv

place = sys.argv[1] if len(sys.argv) > 1 else "sqlite:///outputs/mlflow.db"
try:
    runs = ftrv.read_runs(uri=place) if "://" in place else ftrv.read_runs(place)
except ftrv.FtrvError as error:
    sys.exit(str(error))

jobs = runs[runs["launch"] == runs["launch"].iloc[-1]].sort_values("value")
print(jobs[["job", "name", "status", "value", "lower_bound", "seconds"]].to_string(index=False))

axes = Figure(layout="constrained").subplots()
for optimiser, own in jobs.groupby("optimiser"):
    axes.plot(own["seconds"], own["value"], "o", label=optimiser)
axes.set(xlabel="seconds of search", ylabel="value", xlim=(0, None))
axes.legend()
axes.figure.savefig("sweep.png", dpi=150)
print("Wrote sweep.png")
