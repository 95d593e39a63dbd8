import pytest

from ftrv_pipeline.pipeline.host.passwords import mask_uri, real_uri, scrub
from ftrv_pipeline.pipeline.main import main


@pytest.mark.parametrize(
    ("uri", "masked"),
    [
        ("http://ann:tiger1@127.0.0.1:5000", "http://ann:***@127.0.0.1:5000"),
        ("postgresql+psycopg://ann:p@ss/w:rd@localhost/runs", "postgresql+psycopg://ann:***@localhost/runs"),
        ("postgresql://localhost/runs?password=tiger2&x=1", "postgresql://localhost/runs?password=***&x=1"),
        ("http://bob:two words@localhost", "http://bob:***@localhost"),
        ("http://ann@localhost:5000/path", "http://ann@localhost:5000/path"),
        ("sqlite:////home/ann@work/mlflow.db", "sqlite:////home/ann@work/mlflow.db"),
    ],
)
def test_a_uri_is_masked_and_this_process_can_undo_it(uri, masked):
    assert mask_uri(uri) == masked
    assert real_uri(masked) == uri


def test_a_masked_uri_from_a_file_cannot_be_undone():
    assert real_uri("http://eve:***@localhost") is None


def test_a_known_password_is_hidden_outside_its_uri_too():
    mask_uri("postgresql://ann:s%40lmon77@localhost/runs")
    assert scrub("login s@lmon77 refused") == "login *** refused"


@pytest.mark.parametrize(
    "words",
    [
        ["tracking.uri=http://ann:walrus#1@localhost", "--cfg", "all", "--resolve"],
        ["tracking.uri=ftp://ann:walrus2@localhost"],
        ["traking.uri=http://ann:walrus3@localhost"],
        ["tracking={uri:http://ann:walrus4@localhost"],
        ["--config-dir", ".", "experiment=secret", "--help"],
        ["--config-dir", ".", "experiment=secret", "--info"],
    ],
)
def test_help_and_errors_do_not_show_the_password(tmp_path, capsys, words):
    (tmp_path / "experiment").mkdir()
    secret = "# @package _global_\ntracking:\n  uri: http://ann:walrus5@localhost\n"
    (tmp_path / "experiment" / "secret.yaml").write_text(secret)
    main(words)
    printed = "".join(capsys.readouterr())
    assert "racking" in printed
    assert "walrus" not in printed
