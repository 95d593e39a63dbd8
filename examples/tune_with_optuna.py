"""Tune the paper's optimiser with Optuna. Each trial is a sweep, and is tracked like any other.

pip install optuna
python examples/tune_with_optuna.py [--trials N] [OVERRIDE ...]

The overrides say what to tune on. Without any, that is three small random trees. Afterwards `ftrv ui` shows
the trials in the experiment `tuning`.
"""

import argparse
import math
import statistics

import optuna

import ftrv_pipeline as ftrv

TREES = ["graph=random_tree", "graph.size=6", "graph.seed=range(3)", "agent.memory=2", "alpha=0.5"]

parser = argparse.ArgumentParser(description="Tune the learning rate and the restarts of optimiser=paper.")
parser.add_argument("overrides", nargs="*", default=TREES, metavar="OVERRIDE")
parser.add_argument("--trials", type=int, default=4, help="a serious tuning needs dozens (default: 4)")
arguments = parser.parse_args()


def score(trial: optuna.Trial) -> float:
    """Return the geometric mean of the jobs' values, in which a large graph weighs as much as a small one."""
    learning_rate = trial.suggest_float("learning_rate", 0.01, 1, log=True)
    restarts = trial.suggest_int("restarts", 1, 4)
    runs = ftrv.launch(
        arguments.overrides,
        "optimiser=paper",
        f"optimiser.learning_rate={learning_rate}",
        f"optimiser.restarts={restarts}",
        f"optimiser.steps={600 // restarts}",  # So all trials have the same budget.
        "tracking.experiment=tuning",
        f"+tags.trial={trial.number}",
    )
    # A failed job has no value. It counts as endless, or a trial would gain by failing on the hard graphs.
    values = runs["value"].fillna(math.inf)
    return statistics.geometric_mean(values) if values.min() > 0 else values.mean()


study = optuna.create_study(direction="minimize", sampler=optuna.samplers.TPESampler(seed=0))
try:
    study.optimize(score, n_trials=arguments.trials)
except ftrv.FtrvError as error:
    raise SystemExit(str(error)) from None
print(
    f"The best is trial {study.best_trial.number}, with the score {study.best_value:.6g}: {study.best_params}"
)
