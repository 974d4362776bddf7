import sys

import pytest

import terminal_gym as tg
from terminal_gym.base.user_code import user_errors


def test_a_users_file_is_named_even_if_its_path_begins_like_the_environments():
    code = compile("1 / 0", f"{sys.prefix}-project/mine.py", "exec")
    with pytest.raises(tg.InputError, match=r"\(mine.py, line 1\)"), user_errors("the reward"):
        exec(code)
