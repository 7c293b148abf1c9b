"""The open survey as the page's routes see it, across the restarts of its daemon."""

from concurrent.futures import Future
from typing import Any

from agent.errors import InputError
from agent.runtime.status import Order, Status
from agent.season.host import DaemonHost


class HostConsole:
    """A `Console` and a `ShallowsConsole`."""

    def __init__(self, host: DaemonHost) -> None:
        self._host = host

    def status(self) -> Status:
        host = self._host
        if (survey := host.survey) and survey.daemon.orders.posted.words:
            return survey.daemon.orders.posted
        if host.profile is None:
            return Status(words=host.problem or "Looking for the autopilot and the sensors: open the page.")
        if host.is_correcting:
            return Status(words="Correcting the readings for the new draft or water level.")
        return Status(words="The survey is not running." if host.daemon_problem else "Taking up the settings.")

    def order(self, order: Order) -> Future[None]:
        survey = self._host.running()
        if order is Order.START and not survey.checking.allows_start:
            raise InputError("run the check first, and put right what fails")
        return survey.daemon.orders.order(order)

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> Future[None]:
        return self._host.running().daemon.orders.set_area(outline, keep_out)

    def set_budget(self, budget_m: float) -> Future[None]:
        return self._host.running().daemon.orders.set_budget(budget_m)

    def clear_shallows(self, lat: float, lon: float) -> Future[None]:
        return self._host.running().daemon.orders.clear_shallows(lat, lon)
