"""All that a problem is written with, the built-in ones included. See docs/custom.md."""

from terminal_gym.base.schema import HandlingTime, Id, Model, Time, require_unique
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.features import squash
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.episode import Episode
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.problem import Dynamics, Environment, Generator, JobList, Problem
from terminal_gym.model.variants import Step

__all__ = [
    "Dynamics",
    "Environment",
    "Episode",
    "Generator",
    "HandlingTime",
    "Id",
    "JobList",
    "Model",
    "Problem",
    "Step",
    "Time",
    "by_resource",
    "by_stage_and_job",
    "integer",
    "kernel",
    "mention",
    "record",
    "require_unique",
    "squash",
    "uniform",
]
