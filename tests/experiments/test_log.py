from pathlib import Path

import pytest

from bdmst.experiments import load_experiment
from bdmst.experiments.log import appending, read_log
from bdmst_models.errors import InputError


def test_a_write_torn_at_any_byte_loses_only_that_record(tmp_path):
    path = tmp_path / "log.jsonl"
    with appending(path) as append:
        append({"key": "a"})
        append({"key": "b", "instance": "Zürich"})
    whole = path.read_bytes()
    for end in range(whole.index(b"\n") + 1, len(whole)):
        path.write_bytes(whole[:end])
        with appending(path) as append:
            append({"key": "c"})
        assert "".join(read_log(path)) == ("abc" if end == len(whole) - 1 else "ac")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"my notes", "line 1: this is not"),
        (b'{"schema": 1, "status": "optimal"}', "line 1: this is not"),
        (b'{"schema": 1, "key": "a"}\n{"sch\n{"schema": 1, "key": "b"}\n', "line 2: this is not"),
        (b'{"schema": 2, "key": "a"}\n', "schema 2"),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, content, cause):
    path = tmp_path / "other"
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause), appending(path):
        pass
    assert path.read_bytes() == content


def test_a_log_has_one_writer(tmp_path):
    path = tmp_path / "log.jsonl"
    with appending(path), pytest.raises(InputError, match="another"), appending(path):
        pass


def test_a_plan_and_log_of_schema_1_still_match():
    frame = load_experiment(Path(__file__).parent / "fixtures" / "schema1.toml")
    assert frame["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert frame["cost"].tolist()[1] == 6
