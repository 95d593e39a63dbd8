import json
from pathlib import Path

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.result_file import load_result, save_result

VERSION_1 = Path(__file__).parent / "data" / "result_version_1.json"
"""Written by release 0.1. It must always open, and is never edited."""


def changed(tmp_path, **fields):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | fields))
    return path


def test_a_version_1_file_opens_and_is_written_back_the_same(tmp_path):
    result = load_result(VERSION_1)
    assert (result.value, result.et_max, result.sd_max, result.et_r_max) == (2, 2, 1, None)
    assert (result.routes_value, result.optimal, result.settings["graph"]["size"]) == (3, True, 5)
    assert (result.kept, result.agents, result.baselines, result.uncommitted_changes) == (None,) * 4
    save_result(result, tmp_path / "again.json")
    written = json.loads((tmp_path / "again.json").read_text())
    assert json.loads(VERSION_1.read_text()).items() <= written.items()


def test_unknown_fields_are_ignored(tmp_path):
    assert load_result(changed(tmp_path, colour="red")) == load_result(VERSION_1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "result.json").write_text(VERSION_1.read_text(), encoding=encoding, newline="\r\n")
    assert load_result(tmp_path / "result.json") == load_result(VERSION_1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"version": 2}, "has version 2"),
        ({"format": "ftrv-strategy"}, "ftrv-result"),
        ({"value": "2"}, 'value is "2". Give a number'),
        ({"agents": "3"}, "agents is .*. Give a count"),
        ({"baselines": {"cr": {"mean_gap": "3"}}}, "baselines is .*. Give the figures"),
        ({"settings": []}, "settings is .*. Give an object"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        load_result(changed(tmp_path, **fields))


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": "ftrv-result", "version": 1}', 'has no "status"'), ('{"for', "not JSON")],
)
def test_a_file_cut_short_is_refused(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_result(tmp_path / "result.json")
