"""One solver on one instance with one seed, and the file that keeps its result."""

import hashlib
import re
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

from terminal_gym.api.solve import solve
from terminal_gym.checker import check
from terminal_gym.engine.cluster import unpack
from terminal_gym.errors import InputError, InvalidScheduleError, NewerFormatError
from terminal_gym.evaluation.cases import Case
from terminal_gym.evaluation.solvers import SolverConfig
from terminal_gym.model.result import Result

_RESULTS_FOLDER, _DAYS_FOLDER = "results", "days"


@dataclass(frozen=True, eq=False)
class Trial:
    case: Case
    config: SolverConfig
    seed: int

    def run(self) -> Result:
        arguments = {"solver": self.config.solver, **self.config.arguments}
        with tempfile.TemporaryDirectory() as scratch:
            for name, parcel in self.config.parcels.items():
                arguments[name] = unpack(parcel, Path(scratch, name))
            result = solve(self.case.instance, seed=self.seed, **arguments)
        if result.interrupted:  # it had less time than the others
            raise KeyboardInterrupt
        return result.model_copy(update={"solver": self.config.label})

    @property
    def file(self) -> Path:
        """Named after all that it depends on, so that a changed instance, option or agent is run afresh."""
        key = hashlib.sha256(f"{self.case.digest} {self.config.digest}".encode()).hexdigest()[:12]
        given = self.case.instance.name, self.config.label
        names = (re.sub(r"[^A-Za-z0-9]+", "-", name)[-60:].strip("-") for name in given)
        return Path(_RESULTS_FOLDER, "_".join([*names, str(self.seed), key]) + ".result.json")

    def keep(self, result: Result, folder: Path) -> None:
        """A day's result comes with the realised instance that it is a schedule of."""
        if self.case.stochastic:
            name = f"{self.file.name.partition('_')[0]}_{self.case.digest[:12]}.json"
            self.case.instance.as_realised().write(folder / _DAYS_FOLDER / name)
            result = result.model_copy(update={"day": f"{_DAYS_FOLDER}/{name}"})
        result.write(folder / self.file)

    def kept_in(self, folder: Path) -> Result | None:
        if not (folder / self.file).exists():
            return None
        try:
            result = Result.read(folder / self.file)
            check(self.case.instance, result)
        except NewerFormatError:
            raise
        except (InputError, InvalidScheduleError) as error:
            warnings.warn(f"solving {self.file.name} again: {error}", stacklevel=1)
            return None
        return result.model_copy(update={"solver": self.config.label})
