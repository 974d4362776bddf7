"""The part of `terminal-gym compile` that compiles training."""

from tempfile import TemporaryDirectory

from terminal_agents import runs
from terminal_agents.training.train import train
from terminal_gym.api.register import resolve_environment

_BRIEF = {"envs": 2, "rollout_steps": 4, "minibatch": 8, "validation": 1, "imitation": 0.25}


def train_briefly(env_id: str) -> None:
    """Imitate, learn and validate for a few steps, which uses every kernel that training needs."""
    preset = resolve_environment(env_id)[1].smallest_preset
    with TemporaryDirectory() as scratch:
        folder = train(env_id, scratch, steps=32, preset=preset, settings=_BRIEF, progress=False)
        if not runs.Run.read(folder / runs.SETTINGS_FILE).finished:
            raise KeyboardInterrupt
