"""The daemon's handle on its maths process."""

from functools import partial

from agent.daemon.planning.jobs import Answer, Question
from agent.route.shallows import DepthMap
from agent.runtime.environment import Environment
from agent.runtime.jobs import Export, Exported, MapState, Setup
from agent.runtime.worker import HUNG_AFTER, Failure, WorkerProcess


class Maths:
    """Every question gets an answer, if only that the planner failed. Times are survey time."""

    def __init__(self, setup: Setup, environment: Environment) -> None:
        self.setup = setup
        self.map_sd: float | None = None
        self.depths: DepthMap | None = None
        self.warnings: list[str] = []
        """For the caller to take."""
        self.exported: Exported | None = None
        """Set once every export asked for so far is done."""
        self._worker = WorkerProcess(partial(environment.start_worker, "agent.daemon.planning.worker:Worker", setup))
        self._question: Question | None = None

    def ask(self, question: Question, now: float) -> None:
        self._question = question
        self._worker.give(question, now, HUNG_AFTER * self.setup.profile.planner.time_limit_s)

    def export(self, now: float) -> None:
        self.exported = None
        self._worker.give(Export(), now)

    def poll(self, now: float) -> Answer | None:
        """The answer to the latest question, once. Raises InputError if the profile's methods cannot be made."""
        answer = None
        for job, result in self._worker.poll(now):
            failure = result.message if isinstance(result, Failure) else ""
            if isinstance(result, MapState) and result.warning:
                self.warnings.append(result.warning)
            elif isinstance(result, MapState) and result.sd is not None:
                self.map_sd, self.depths = result.sd, result.depths
            elif isinstance(job, Export) and not any(isinstance(each, Export) for each in self._worker.jobs):
                self.exported = Exported("", "the maths process ended") if failure else result
            elif isinstance(job, Question) and job is self._question:
                self._question, answer = None, Answer(job.serial, None, failure) if failure else result
        return answer

    def abandon_question(self) -> None:
        """A planner that is still at work may be hung, so its process goes."""
        if self._question:
            self._question = None
            self.close()

    def close(self) -> None:
        self._worker.close()
