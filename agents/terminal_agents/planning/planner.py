"""Plays an agent on one instance, greedily, by sampling or with a beam, and keeps the best schedule."""

import math

import numpy as np

from terminal_agents.inference.compiled import PART, Network, help_score
from terminal_agents.inference.scorer import scorer_of
from terminal_agents.planning.beam import BEAM, BEST, FIRST, LOADED, next_generation, slots_for
from terminal_gym.engine.budget import GRACE_SECONDS, Budget
from terminal_gym.engine.rollouts import finished_by_rule
from terminal_gym.engine.states import state_bytes
from terminal_gym.engine.streams import new_streams
from terminal_gym.engine.team import as_team, closed_board
from terminal_gym.engine.walks import RESET, TO_THE_END, Walker, require_room
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, State
from terminal_gym.model.result import Result

# A sampled rollout adds Gumbel noise to each score; scale 1 samples PPO's own distribution. It also adds a random
# weighting of the features, fixed for the rollout, which can reverse the cranes' direction. Both scales grow
# geometrically over these ranges, from the first rollout of a batch to the last.
_GUMBEL_SCALES, _TILT_SCALES = (0.7, 2.5), (1.0, 12.0)
# What a batch of samples, or a beam that chooses its own width, may hold.
_MOST_BYTES, _MOST_SAMPLES, _MOST_WIDTH = 256 * 10**6, 1024, 4096
# The parts of the time left for a trial of each method, and for the last beam.
_TRIAL_FRACTION, _BEAM_FRACTION = 0.08, 0.98
# If sampling beats the beam's trial by this factor, the value head is no guide, and sampling gets all the time.
_SAMPLING_WINS = 0.97
_HELPED_DECISIONS = 10**5
# A beam whose time is up narrows to its leader, and gets this long to finish that one schedule.
_FINISHING_SECONDS = 0.02


class Planner:
    """Makes the agent's greedy schedule at once. Each method then searches for a better one.

    `problem` is the version that the agent observes. `widest` is a beam that is to follow: if it would not fit in
    memory, it is refused before any work is done.
    """

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        network: Network,
        trust: float,
        budget: Budget,
        seed: int,
        widest: int | None = None,
    ) -> None:
        self._instance, self._network, self._budget, self._seed = instance, network, budget, seed
        self._problem, self._trust = problem, trust
        self._sizes = self._problem.dynamics.sizes(instance)
        if widest is not None:
            require_room(f"a beam of {widest:,}", self._problem, self._sizes, slots_for(widest))
        self._control, self._rounds, self.objective = np.zeros(1, BEAM), 0, math.inf
        self._loaded: State = None
        self._roll_out_greedily()

    def _walker(self, slots: int, tilted: bool = False, helped_decisions: int = 0) -> Walker:
        scorer = scorer_of(self._network, self._problem, slots * tilted, helped_decisions)
        walker = Walker(self._problem, self._sizes, scorer, slots, next_generation, self._control)
        if self._loaded is None:
            self._problem.dynamics.load(self._instance, walker.state(LOADED))
            self._loaded = walker.state(LOADED)
        else:
            walker.put(LOADED, self._loaded)
        self._control["width"] = 0
        return walker

    def _roll_out_greedily(self) -> None:
        budget, helped = self._budget, self._sizes.rows > 2 * PART and self._problem.dynamics.compiled
        walker = self._walker(FIRST, helped_decisions=_HELPED_DECISIONS * helped)
        walker.start([BEST], LOADED, RESET, TO_THE_END)
        started, board = budget.elapsed, walker.parameters.board

        def work(thread: int) -> None:
            if thread == 0:
                walker.run(lambda: budget.elapsed <= budget.time_limit + GRACE_SECONDS, threads=1)
            else:
                help_score(self._network, walker.scratch, board, thread)

        if helped:
            help_score(self._network, walker.scratch, closed_board(), 1)  # compiles here, where the clock stops for it
        as_team(work, board, walker.most_threads if helped else 1)
        finished = not walker.walks["pending"][BEST]
        rows, decisions, self._work = walker.walks[["rows", "decisions", "work"]][BEST].tolist()
        # The work a second of all threads, until a search has measured it.
        self._rate = max(1, self._work) / max(budget.elapsed - started, 1e-6) * walker.most_threads
        self._by_rule = None if finished else finished_by_rule(self._instance, walker.state(BEST), rows, decisions)
        if finished:
            self._keep(walker, BEST)

    def _keep(self, walker: Walker, slot: int) -> None:
        if (objective := walker.walks["prediction"][slot]) < self.objective:
            self.objective, self._best = objective, _copied(walker.state(slot))
            self._budget.record(objective)

    def result(self) -> Result:
        """Return the best schedule so far."""
        return self._by_rule or self._problem.dynamics.result(self._instance, self._best)

    def _next_rng(self) -> np.random.Generator:
        self._rounds += 1
        return np.random.default_rng([self._seed, self._rounds])

    def _room(self, most: int) -> int:
        return max(1, min(most, _MOST_BYTES // state_bytes(self._problem.dynamics, self._sizes)))

    def sample(self, count: int, clock: Budget) -> None:
        """Roll out `count` noisy episodes, or as many as `clock` allows."""
        while count > 0 and not clock.spent:
            size = min(count, self._room(_MOST_SAMPLES))
            walker, rng, slots = self._walker(1 + size, tilted=True), self._next_rng(), np.arange(1, 1 + size)
            tilts = walker.parameters.tilts[1:]
            tilts[:] = rng.normal(size=tilts.shape) * np.geomspace(*_TILT_SCALES, size)[:, None]
            walker.streams[1:] = new_streams(rng.integers(2**63, size=size).tolist())
            walker.start(slots, LOADED, RESET, TO_THE_END, np.geomspace(*_GUMBEL_SCALES, size), self.objective)
            walker.run(lambda: not clock.spent)
            finished = slots[~walker.walks["pending"][1:]]
            if len(finished):
                self._keep(walker, finished[walker.walks["prediction"][finished].argmin()])
            count -= size

    def beam(self, width: int, clock: Budget | None = None, tilt: float = 0.0) -> None:
        """Search with a beam of `width`. With a `clock`, that is the most, and the beam is as wide as the time allows.

        `tilt` is the scale of a random weighting of the features, which makes one beam differ from another.
        """
        budget, walker, beam = self._budget, self._walker(slots_for(width), tilt > 0), self._control[0]
        if tilt > 0:
            walker.parameters.tilts[:] = self._next_rng().normal(scale=tilt, size=walker.parameters.tilts.shape[1])
        self._control[0] = width, FIRST, 1, 0, 0, self.objective, self._trust
        walker.start([FIRST], LOADED, RESET, 0)
        walker.walks["prediction"][BEST] = math.inf
        deadline = math.inf

        def keep_going() -> bool:
            nonlocal deadline
            if budget.spent:
                beam["width"], deadline = 1, min(deadline, budget.elapsed + _FINISHING_SECONDS)
            elif clock is not None:
                beam["width"] = min(width, self._affordable(clock, beam["work"], beam["work_behind"]))
            return budget.elapsed < deadline

        walker.run(keep_going)
        if not walker.walks["pending"][BEST]:
            self._keep(walker, BEST)

    def _affordable(self, clock: Budget, work_done: int, work_behind: int) -> int:
        """Return the width at which a beam would end with its clock."""
        if clock.elapsed > 0.1 * clock.time_limit and work_done > 0:
            self._rate = work_done / clock.elapsed
        # The beam's episodes may be longer than the greedy one.
        work_ahead = max(self._work - work_behind, 0.03 * self._work, 1)
        return max(1, int(self._rate * clock.remaining / work_ahead))

    def use_time(self, clock: Budget) -> None:
        """Try a beam and sampling briefly, and spend the rest of `clock` on the widest beams or on more samples."""
        bound, tilt = self._problem.lower_bound(self._instance), 0.0

        def go_on() -> bool:
            return not clock.spent and self.objective > bound

        if go_on():
            self._paced_beam(clock.part(_TRIAL_FRACTION))
        by_beam = self.objective
        if go_on():
            self._paced_samples(clock.part(_TRIAL_FRACTION))
        sampling_wins = self.objective < _SAMPLING_WINS * by_beam
        while go_on():
            if sampling_wins:
                self._paced_samples(clock)
            else:
                self._paced_beam(clock.part(_BEAM_FRACTION), tilt)
                tilt = _TILT_SCALES[0]

    def _paced_samples(self, clock: Budget) -> None:
        self.sample(min(self._affordable(clock, 0, 0), _MOST_SAMPLES), clock)

    def _paced_beam(self, clock: Budget, tilt: float = 0.0) -> None:
        # The first steps have too few actions to fill the beam, so the later ones can be wider than the mean.
        self.beam(min(2 * self._affordable(clock, 0, 0), max(1, self._room(2 * _MOST_WIDTH) // 2)), clock, tilt)


def _copied(state: State) -> State:
    return type(state)(*(table.copy() for table in state))
