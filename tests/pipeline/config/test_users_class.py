"""A user's class is found, checked and built before anything is launched."""

from fractions import Fraction

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.config.optimiser_settings import read_optimiser
from ftrv_pipeline.pipeline.config.users_class import look_in

CODE = """\
class Mine:
    def __init__(self, heat, parts=()):
        if heat == 0:
            raise ValueError("too cold")
        self.heat, self.parts = heat, parts
    def run(self, problem, context): pass

class Timed(Mine):
    def __init__(self, time_limit=7): self.limit = time_limit

class Deaf:
    def run(self, problem): pass
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "methods.py").write_text(CODE)
    (tmp_path / "needy.py").write_text("\nimport not_installed_anywhere\n")
    (tmp_path / "garbled.py").write_text("def (\n")
    (tmp_path / "quitter.py").write_text("raise SystemExit(0)\n")
    look_in([str(tmp_path)])
    return lambda target, **keys: read_optimiser("optimiser", {"_target_": target, **keys})


@pytest.mark.parametrize(
    ("target", "keys", "message"),
    [
        ("Mine", {}, "Give MODULE.CLASS"),
        ("method.Mine", {}, "there is no module method. Put its file"),
        ("methods.Yours", {}, "methods.py has no class or function Yours"),
        ("needy.Mine", {}, "needy.py, line 2: No module named 'not_installed_anywhere'"),
        ("garbled.Mine", {}, "SyntaxError: invalid syntax (garbled.py, line 1)"),
        ("quitter.Mine", {}, "raised SystemExit"),
        ("methods.Deaf", {}, "no method run(self, problem, context)"),
        ("methods.Mine", {"haet": 1}, "'haet'. It takes heat, parts"),
        ("methods.Mine", {}, "missing a required argument: 'heat'"),
        ("methods.Mine", {"heat": 0}, "methods.py, line 4: too cold"),
        ("methods.Mine", {"heat": 1, "time_limit": -1}, "optimiser.time_limit is -1"),
        ("methods.Mine", {"heat": [{"_target_": "methods.No"}]}, "optimiser.heat.0._target_ is methods.No"),
    ],
)
def test_a_mistake_is_named(read, target, keys, message):
    with pytest.raises(InputError) as refusal:
        read(target, **keys)
    assert message in str(refusal.value)


def test_arguments_may_be_objects_too(read):
    third = {"_target_": "fractions.Fraction", "_args_": [1, 3]}
    halves = {"_target_": "fractions.Fraction", "_partial_": True, "denominator": 2}
    made = read("methods.Mine", heat=third, parts={"halves": halves}).optimiser
    assert (made.heat, made.parts["halves"](5)) == (Fraction(1, 3), Fraction(5, 2))
    assert read("methods.Mine", heat=third, _recursive_=False).optimiser.heat == third


def test_the_time_limit_is_the_jobs_and_an_argument_where_the_class_takes_it(read):
    assert read("methods.Mine", heat=1, time_limit=3).time_limit == 3
    assert [read("methods.Timed", time_limit=limit).optimiser.limit for limit in (3, None)] == [3, 7]


def test_a_sweep_over_classes_takes_their_keys_and_a_bad_value_fails_alone(launch_for, tmp_path):
    (tmp_path / "mine" / "optimiser").mkdir(parents=True)
    for name, folder in (("beside", "mine/optimiser"), ("above", "mine")):
        (tmp_path / folder / f"{name}.py").write_text(CODE)
        (tmp_path / f"mine/optimiser/{name}.yaml").write_text(f"_target_: {name}.Mine\nheat: 1\nparts: 0\n")
    words = ("optimiser=beside,above", "optimiser.heat=0,2", "optimiser.parts=5", "optimiser.time_limit=9")
    jobs = launch_for("-m", "--config-dir", "mine", *words).jobs
    assert [job.status for job in jobs] == ["failed", "waiting"] * 2
    assert jobs[3].config["optimiser"] == {"_target_": "above.Mine", "heat": 2, "parts": 5, "time_limit": 9}
    assert jobs[1].identity != jobs[3].identity
    jobs[0].save()
    assert 'raise ValueError("too cold")' in (jobs[0].folder / "error.txt").read_text()
