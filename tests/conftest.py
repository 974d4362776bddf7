import shutil
import sys

import gymnasium as gym
import pytest
from hypothesis import HealthCheck, settings
from selenium import webdriver

import terminal_agents
from terminal_gym import registry
from terminal_gym.base import plugins, user_code
from terminal_gym.compiler import notice

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# So that what a command prints does not depend on the state of the cache.
notice.silence()


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns its status, output and errors."""
    from terminal_gym.cli import main

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """An empty working folder. What a test registers or imports there is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for env_id in registry.registered_environments:
        gym.registry.pop(env_id, None)
    for known in (registry.registered_environments, plugins.registered_problems, user_code.single_file_modules):
        known.clear()
    for name, module in list(sys.modules.items()):
        if "." not in name and (getattr(module, "__file__", None) or "").startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def refused(cli):
    """Runs a command that must fail as bad input, and returns its message."""

    def run(*words):
        status, _, errors = cli(*words)
        assert status == 2, errors
        assert 1 <= len(errors.splitlines()) <= 2, errors
        return errors

    return run


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """A briefly trained quay-crane agent."""
    return terminal_agents.train(
        "TerminalGym/QuayCrane-v0",
        tmp_path_factory.mktemp("runs") / "brief",
        steps=30_000,
        preset="small",
        settings={"envs": 64, "minibatch": 256, "rollout_steps": 32, "validation": 8, "imitation": 0.0},
        progress=False,
    )


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, which logs its console and its requests."""
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1400,1800"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
