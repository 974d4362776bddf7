"""Store a sample of everything that the installed release writes and promises.

Run it once for each release, with that release installed, and commit the new folder:

    python tests/releases/record.py COMMIT

The tests then check every later version against each folder here. Never edit a recorded folder.
"""

import json
import os
import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import surface
from sb3_contrib import MaskablePPO

import terminal_agents
import terminal_gym as tg

QUAY, LIVE = "TerminalGym/QuayCrane-v0", "TerminalGym/LiveAgvLoading-v0"
TINY = {"envs": 16, "width": 8, "validation": 2}
RUNS = {
    "ppo": {"preset": "small", "settings": TINY | {"rollout_steps": 16, "minibatch": 64}},
    "dqn": {"instances": "vessels", "settings": TINY | {"replay": 2000}},
}
DRAWN = {"preset": "small", "instances": 2}
EVALUATIONS = {
    "drawn": {"sources": QUAY, "solvers": "rule,ga[population=20],ppo,runs/ppo", "seeds": 2, **DRAWN},
    "files": {"sources": "vessels", "solvers": "rule,runs/dqn", "time_limit": 5.0},
    "live": {"sources": LIVE, "solvers": "rule,ppo", "settings": surface.LIVE_CONDITIONS, **DRAWN},
    "problems": {"sources": "instances", "solvers": "rule"},
}


def write_json(path, content):
    Path(path).write_text(json.dumps(content, indent=1) + "\n")


def record_interface():
    environments = {env_id: surface.environment(env_id) for env_id in surface.environment_ids()}
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface.signatures().items())
    Path("signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    write_json("commands.json", surface.commands())
    write_json("environments.json", environments)
    Path("episodes").mkdir()
    for env_id in environments:
        np.savez_compressed(f"episodes/{surface.short(env_id)}.npz", **surface.episode(env_id))


def record_files():
    objects = {"spec": gym.spec(QUAY)}
    for env_id in (env_id for env_id in surface.environment_ids() if "/Live" not in env_id and "/Port" not in env_id):
        name, instance = surface.short(env_id), tg.generate(env_id, "small", seed=1)
        result = tg.solve(instance, "rule")
        instance.write(f"instances/{name}.json")
        instance.write(f"workbooks/{name}.xlsx")
        result.write(f"results/{name}.json")
        objects[name] = instance, result
    Path("objects.pickle").write_bytes(pickle.dumps(objects))
    for seed in range(3):
        tg.generate(QUAY, "small", seed).write(f"vessels/{seed}.json")


def record_runs():
    runs = {}
    for algo, arguments in RUNS.items():
        folder = terminal_agents.train(QUAY, f"runs/{algo}", algo=algo, steps=4096, progress=False, **arguments)
        for log in (folder / "tensorboard").iterdir():  # its name holds the host's
            log.rename(log.with_name("events.out.tfevents.0.release"))
        result = tg.solve("vessels/0.json", folder)
        runs[algo] = {"instances": arguments.get("instances"), "objective": result.objective}
    write_json("runs.json", runs)


def record_evaluations():
    for name, arguments in EVALUATIONS.items():
        assert not tg.evaluate(**arguments, out=f"evaluations/{name}").failures
        for picture in ("report.html", "chart.png"):  # large, and never read back
            Path("evaluations", name, picture).unlink()
    write_json("evaluations.json", EVALUATIONS)


def record_sb3_model():
    envs = terminal_agents.TerminalVecEnv(QUAY, 4, preset="small")
    model = MaskablePPO(terminal_agents.RowPolicy, envs, n_steps=16, policy_kwargs={"width": 8}, seed=0).learn(128)
    model.save("sb3/model.zip")
    observation = envs.reset()
    tensors = model.policy.obs_to_tensor(observation)[0]
    chances = model.policy.get_distribution(tensors).distribution.probs.detach().numpy()
    np.savez_compressed("sb3/predictions.npz", chances=chances, **observation)


if __name__ == "__main__":
    (commit,) = sys.argv[1:]
    home = Path(__file__).parent / commit
    home.mkdir()
    os.chdir(home)
    for record in (record_interface, record_files, record_runs, record_evaluations, record_sb3_model):
        record()
