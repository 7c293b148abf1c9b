"""Where other threads leave requests for the daemon's loop, and read its status."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from agent.errors import InputError
from agent.runtime.status import Order, Status


class Orders(Protocol):
    def obey(self, order: Order) -> None: ...

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> None: ...

    def set_budget(self, budget_m: float) -> None: ...

    def clear_shallows(self, lat: float, lon: float) -> None: ...


class OrderQueue:
    """A `Console` for the page."""

    def __init__(self, daemon: Orders) -> None:
        self.posted = Status()
        self._daemon = daemon
        self._requests: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]] = queue.SimpleQueue()

    def status(self) -> Status:
        return self.posted

    def order(self, order: Order) -> Future[None]:
        return self._leave(lambda: self._daemon.obey(order))

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> Future[None]:
        return self._leave(lambda: self._daemon.set_area(outline, keep_out))

    def set_budget(self, budget_m: float) -> Future[None]:
        def checked() -> None:
            if not 0 < budget_m < math.inf:
                raise InputError("the budget must be a length above 0")
            self._daemon.set_budget(budget_m)

        return self._leave(checked)

    def clear_shallows(self, lat: float, lon: float) -> Future[None]:
        return self._leave(lambda: self._daemon.clear_shallows(lat, lon))

    def serve(self) -> list[Future[None]]:
        """Carries out what is waiting. The caller resolves the futures returned, once the outcome can be seen."""
        served = []
        while not self._requests.empty():
            request, future = self._requests.get()
            if future.set_running_or_notify_cancel():
                try:
                    request()
                    served.append(future)
                except InputError as error:
                    future.set_exception(error)
        return served

    def _leave(self, request: Callable[[], None]) -> Future[None]:
        future: Future[None] = Future()
        self._requests.put((request, future))
        return future
