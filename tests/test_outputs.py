import json
import os

import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.outputs import whole_file, whole_folder, write_json


def test_a_failure_leaves_the_earlier_file_and_no_new_folder(tmp_path):
    (tmp_path / "a.txt").write_text("earlier")
    for path in (tmp_path / "a.txt", tmp_path / "new" / "deep" / "b.txt"):
        with pytest.raises(ZeroDivisionError), whole_file(path) as draft:
            draft.write_text(str(draft.write_text("half") / 0))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "earlier")]


def test_a_folder_replaces_its_own_entries_and_keeps_the_users(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "stale").touch()
    (tmp_path / "notes.txt").touch()
    with whole_folder(tmp_path) as draft:
        (draft / "model").mkdir()
        (draft / "model" / "fresh").touch()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["fresh", "model", "notes.txt"]


def test_an_abandoned_draft_is_cleared_and_a_live_one_is_not(tmp_path):
    abandoned = tmp_path / ".forewarn-draft-dead"
    abandoned.mkdir()
    (abandoned / ".in-use").touch()
    with whole_file(tmp_path / "slow.txt") as slow:
        slow.write_text("slow")
        for lock in tmp_path.glob("*/.in-use"):
            os.utime(lock, (0, 0))
        with whole_file(tmp_path / "quick.txt") as quick:
            quick.write_text("quick")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["quick.txt", "slow.txt"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"), whole_file(tmp_path / "file" / "a"):
        pass


def test_json_is_strict(tmp_path):
    write_json(
        tmp_path / "a.json", {"values": np.array([np.nan, np.inf, 1e-300]), "ü": np.int64(3)}
    )
    assert json.loads((tmp_path / "a.json").read_text()) == {
        "values": [None, "inf", 1e-300],
        "ü": 3,
    }
