import shutil
import subprocess

import pytest

from ftrv_pipeline.pipeline.host import versions


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_edits_and_new_source_files_are_uncommitted_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "_CHECKOUT", tmp_path)
    has_changes, source = versions.has_uncommitted_changes.__wrapped__, tmp_path / "src/ftrv_pipeline"
    source.mkdir(parents=True)
    (source / "a.py").write_text("a = 1\n")
    assert has_changes() is None
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Start"]):
        subprocess.run(["git", *words], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "my_map.csv").touch()
    assert has_changes() is False
    (source / "b.py").touch()
    assert has_changes() is True
    (source / "b.py").unlink()
    (source / "a.py").write_text("a = 22\n")
    assert has_changes() is True
