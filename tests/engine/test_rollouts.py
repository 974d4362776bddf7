import threading

import numpy as np

import terminal_gym as tg
from terminal_gym.engine.budget import GRACE_SECONDS, Budget
from terminal_gym.engine.rollouts import best_rollout


def test_a_rule_finishes_a_rollout_that_overruns_and_the_note_says_so():
    instance, calls = tg.example("quay-10-tasks"), []

    def slow_policy(batch, first):
        calls.append(threading.Event().wait(GRACE_SECONDS + 0.01))
        return np.zeros(1, np.int64)

    budget = Budget(0)
    with budget.running():
        result = best_rollout(instance, slow_policy, budget=budget)
    tg.check(instance, result)
    assert len(calls) == 1
    assert "a dispatching rule made the last" in result.note


def test_a_quick_policy_keeps_its_own_schedule_with_no_time():
    instance = tg.example("quay-10-tasks")
    hurried = tg.solve(instance, "ppo", time_limit=0)
    assert (hurried.operations, hurried.note) == (tg.solve(instance, "ppo").operations, None)
