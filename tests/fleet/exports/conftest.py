import json
from types import SimpleNamespace

import pytest
import yaml

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.formats.strategy_file import save_strategy


@pytest.fixture
def export(tmp_path, capsys):
    """Run `ftrv export` into an empty folder. Gives the files' contents by name, and what was printed."""
    runs = iter(range(100))

    def run(strategy, form, *words, code=0):
        folder, saved = tmp_path / f"out{next(runs)}", tmp_path / "strategy.json"
        save_strategy(strategy, saved)
        flags = [part for word in words for part in (word.split() if word.startswith("--") else [word])]
        assert main(["export", str(saved), "--format", form, "--output", str(folder), *flags]) == code
        assert folder.exists() == (code == 0)
        texts = {path.name: path.read_text() for path in sorted(folder.glob("*"))}
        files = {
            name: (yaml.safe_load if form == "nav2" else json.loads)(text) for name, text in texts.items()
        }
        printed = capsys.readouterr()
        return SimpleNamespace(files=files, texts=texts, out=printed.out, err=printed.err)

    return run
