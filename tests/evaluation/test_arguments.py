"""The forms that the arguments of `tg.evaluate` may take."""

import numpy as np
import pytest

import terminal_gym as tg

QUAY = "TerminalGym/QuayCrane-v0"


def test_numpy_numbers_find_the_results_that_pythons_stored(tmp_path):
    def stored(whole, real):
        numbers = {"instances": whole(1), "samples": whole(2), "seed": whole(255), "seeds": whole(2)}
        settings = {"tasks": whole(12)}
        evaluation = tg.evaluate(QUAY, "random", time_limit=real(9.5), settings=settings, out=tmp_path, **numbers)
        assert not evaluation.failures
        return {file.name: file.read_bytes() for file in (tmp_path / "results").iterdir()}

    assert stored(np.uint8, np.float32) == stored(int, float)


@pytest.mark.parametrize("preset", [["small", "medium"], ("small", "medium"), "small, medium"])
def test_presets_may_be_listed(preset):
    rows = tg.evaluate(QUAY, ["rule"], preset=preset, instances=1).rows
    assert [row.set for row in rows] == ["QuayCrane-v0 small", "QuayCrane-v0 medium", "all"]


@pytest.mark.parametrize("preset", [[], 3, ["small", 3], [["small"]], {"small": 1}, b"small"])
def test_any_other_preset_is_refused(preset):
    with pytest.raises(tg.InputError, match="preset: must be a name or a list of names"):
        tg.evaluate(QUAY, ["rule"], preset=preset)
