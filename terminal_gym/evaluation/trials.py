"""A trial, which is the unit of work of an evaluation, and the file that stores its result."""

import hashlib
import re
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from terminal_gym.api.policies import Policy, in_environment
from terminal_gym.api.solve import solve
from terminal_gym.base.schema import whole_number
from terminal_gym.checker import check
from terminal_gym.engine.cluster import unpack
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, InvalidScheduleError, NewerFormatError, located
from terminal_gym.evaluation.cases import Case
from terminal_gym.evaluation.solvers import SolverConfig
from terminal_gym.model.result import Result
from terminal_gym.registry import find_problem

_RESULTS_FOLDER, REALISATIONS_FOLDER = "results", "days"
_MAX_SEEDS = 10**4


def seed_range(first: int, count: int) -> range:
    """Return the seeds that the arguments `seed` and `seeds` stand for, after checking both."""
    with located("seeds"):
        return range(checked_seed(first), checked_seed(first + whole_number(count, 1, _MAX_SEEDS) - 1) + 1)


@dataclass(frozen=True, eq=False)
class Trial:
    """One solver on one instance with one seed."""

    case: Case
    config: SolverConfig
    seed: int

    def run(self) -> Result:
        """Solve the instance, in this process or on a worker."""
        arguments = {"solver": self.config.solver, **self.config.arguments}
        if isinstance(self.config.solver, Policy) and self.case.env_id is not None:
            arguments["solver"] = in_environment(self.config.solver, self.case.env_id)
        with tempfile.TemporaryDirectory() as scratch:
            for name, parcel in self.config.parcels.items():
                arguments[name] = unpack(parcel, Path(scratch, name))
            if self.config.start_file is not None:
                arguments["start"] = str(Path(scratch, "start", self.config.start_file))
            result = solve(self.case.instance, seed=self.seed, **arguments)
        if result.interrupted:  # the solver had less time than the others, so its result must not count
            raise KeyboardInterrupt
        revised = {"revision": self.revision} if self.revision > 1 else {}
        return result.model_copy(update={"solver": self.config.label, **revised})

    @property
    def revision(self) -> int:
        """The solver's revision on this instance's problem. A stored result that names none is of revision 1."""
        return self.config.revisions.get(self.case.instance.problem, 1)

    @property
    def file(self) -> Path:
        """The result's path in the evaluation's folder.

        The name includes a hash of the instance and the solver, so a changed instance, option or agent is solved again.
        """
        key = hashlib.sha256(f"{self.case.digest} {self.config.digest}".encode()).hexdigest()[:12]
        given = self.case.instance.name, self.config.label
        names = (re.sub(r"[^A-Za-z0-9]+", "-", name)[-60:].strip("-") for name in given)
        return Path(_RESULTS_FOLDER, "_".join([*names, str(self.seed), key]) + ".result.json")

    def save(self, result: Result, folder: Path) -> None:
        """Store the result. For a stochastic instance, also store the realisation that the result is a schedule of."""
        if self.case.stochastic:
            name = f"{self.file.name.partition('_')[0]}_{self.case.digest[:12]}.json"
            self.case.instance.as_realised().write(folder / REALISATIONS_FOLDER / name)
            result = result.model_copy(update={"day": f"{REALISATIONS_FOLDER}/{name}"})
        result.write(folder / self.file)

    def load(self, folder: Path) -> Result | None:
        """Return the stored result, or None if it is missing, damaged, not a valid schedule or a policy's."""
        if not self.config.reusable or not (folder / self.file).exists():
            return None
        try:
            result = Result.read(folder / self.file)
            check(find_problem(self.case.instance.problem).in_mode(self.case.instance, self.config.arguments), result)
        except NewerFormatError:
            raise
        except (InputError, InvalidScheduleError) as error:
            warnings.warn(f"solving {self.file.name} again: {error}", stacklevel=1)
            return None
        return result.model_copy(update={"solver": self.config.label})


def outdated_note(outcomes: Mapping[Trial, Result | str]) -> str | None:
    """Return a sentence about the stored results that another revision of their solver made, if there are any."""
    labels = dict.fromkeys(
        trial.config.label
        for trial, outcome in outcomes.items()
        if isinstance(outcome, Result) and getattr(outcome, "revision", 1) != trial.revision
    )
    if not labels:
        return None
    verb = "has" if len(labels) == 1 else "have"
    return f"{', '.join(labels)} {verb} changed since the stored results were made; pass --overwrite to solve again"
