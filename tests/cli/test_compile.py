import os
import subprocess
import sys

import pytest

from terminal_gym.compiler.notice import NOTICE

USE = """
import gymnasium as gym, terminal_agents, terminal_gym as tg
env_id = "TerminalGym/QuayCrane-v0"
envs = gym.make_vec(env_id, 256)
envs.reset(seed=0)
envs.step([0] * 256)
solvers = "rule,rule:s-load,ga,search,tabu,random,ppo,dqn,cp,milp"
assert not tg.evaluate(env_id, solvers, instances=1, time_limit=0.5, samples=4).failures
settings = {"envs": 16, "validation": 2}
terminal_agents.train(env_id, "run", algo="dqn", steps=2000, preset="small", settings=settings, progress=False)
"""


@pytest.mark.slow
def test_after_compile_nothing_is_left_to_compile(tmp_path):
    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)

    assert run("-m", "terminal_gym", "compile", "QuayCrane-v0").stdout == "compiled TerminalGym/QuayCrane-v0 (1 of 1)\n"
    cached = set((tmp_path / "cache").rglob("*.nbc"))
    assert NOTICE not in run("-c", USE).stderr
    assert set((tmp_path / "cache").rglob("*.nbc")) == cached != set()
