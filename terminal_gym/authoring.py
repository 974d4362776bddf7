"""Everything that you need to write a problem of your own. docs/guides/custom.md shows how the parts fit together.

The built-in problems implement the same `Problem`, but also use internal helpers that are not listed here.
"""

from terminal_gym.base.schema import HandlingTime, Id, Model, Moment, Time, require_unique
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.features import columns, squash
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, normal, shuffle, uniform
from terminal_gym.model.episode import Episode
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.problem import Dynamics, Environment, Generator, JobList, Problem, State, Table, TextFormat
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
    "Moment",
    "Problem",
    "State",
    "Step",
    "Table",
    "TextFormat",
    "Time",
    "by_resource",
    "by_stage_and_job",
    "columns",
    "inlined",
    "integer",
    "kernel",
    "mention",
    "normal",
    "record",
    "require_unique",
    "shuffle",
    "squash",
    "uniform",
]
