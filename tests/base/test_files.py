"""Reading and writing instance and result files."""

import json
import resource
import signal

import pytest

import terminal_gym as tg
from support import EXAMPLES, changed, example
from terminal_gym.base.files import write_atomically

INSTANCE, RESULT = example("quay-10-tasks")
TEXT = json.dumps(INSTANCE)
NAMES = sorted(path.name.removesuffix(".result.json") for path in EXAMPLES.glob("*.result.json"))


def holds(written, given):
    """Whether a written file has all that was given. It may add fields that were left to their defaults."""
    if isinstance(given, dict):
        return all(name in written and holds(written[name], value) for name, value in given.items())
    if isinstance(given, list):
        return len(written) == len(given) and all(map(holds, written, given))
    return written == given


@pytest.mark.parametrize("name", NAMES)
def test_examples_are_valid_and_survive_a_round_trip(name, tmp_path):
    instance, result = example(name)
    tg.check(instance, result)
    tg.read(instance).write(tmp_path / "instance.json")
    tg.Result.from_dict(result).write(tmp_path / "result.json")
    assert holds(json.loads((tmp_path / "instance.json").read_text()), instance)
    assert json.loads((tmp_path / "result.json").read_text()) == result
    assert tg.read(tmp_path / "instance.json") == tg.read(instance)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_read(encoding, tmp_path):
    (tmp_path / "a.json").write_bytes(TEXT.replace("QC1", "Kran Ø").encode(encoding))
    assert tg.read(tmp_path / "a.json").cranes[0].id == "Kran Ø"


def test_ids_come_back_as_they_were_written(tmp_path):
    text = TEXT.replace('"id": "1"', '"id": 1.50').replace('"id": "2"', '"id": "007"').replace('"4"', "4")
    (tmp_path / "a.json").write_text(text.replace("131", "131.0"))
    operations = tg.solve(tmp_path / "a.json", "rule").operations
    assert [operation.job for operation in operations[:4]] == ["1.50", "007", "3", "4"]


def test_a_result_keeps_fields_that_it_does_not_know():
    result = changed(RESULT | {"shift": "night", "bound": None}, "operations/0/gang", 3)
    assert tg.Result.from_dict(result).to_dict() == result


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT[:-30], "line 1, column"),
        ("", "empty"),
        ("hello", "known format"),
        (TEXT.replace("131", "NaN"), "NaN"),
        (TEXT.replace("131", "1e999"), "passes the limit"),
        (TEXT.replace("131", "9" * 5000), "digits"),
        (TEXT.replace('"bays": 10', '"bays": 10, "bays": 11'), '"bays" appears twice'),
        (TEXT.replace('"QC1"', '"\\ud800"'), "Unicode"),
        ('{"a":' * 100_000, "nested"),
        (TEXT.replace("QC1", "ปั้นจั่นหมายเลขหนึ่ง").encode("cp874"), "save the file as UTF-8"),
        (json.dumps(RESULT), "a result, not an instance"),
        (json.dumps(changed(INSTANCE, "format", 2) | {"novelty": 1}), "format 2 is newer"),
        (json.dumps(changed(INSTANCE, "format", ...)), "format: missing"),
        (json.dumps(changed(INSTANCE, "problem", "quay")), "unknown problem"),
        (json.dumps(changed(INSTANCE, "problem", "mine")), "module:name"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(content, cause, tmp_path, refused):
    path = tmp_path / "vessel.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    message = refused("solve", path)
    assert str(path) in message
    assert cause in message


def test_a_file_past_the_limit_is_refused(tmp_path, refused):
    with (tmp_path / "vast.json").open("wb") as file:
        file.truncate(10**8 + 1)
    assert "100 MB" in refused("solve", tmp_path / "vast.json")


def test_a_copy_with_changes_is_checked_again():
    instance = tg.read(INSTANCE)
    assert instance.model_copy(update={"travel_time": 3}).travel_time == 3
    with pytest.raises(tg.InputError, match="outside bays"):
        instance.model_copy(update={"bays": 2})


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, limits[1]))
    try:
        with pytest.raises(tg.InputError, match="cannot write"):
            write_atomically(path, bytes(2 * 10**7))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]
