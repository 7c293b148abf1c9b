"""Sets an autopilot's parameter, only while it is disarmed, and keeps the old value for undoing."""

import json
from concurrent.futures import Future
from pathlib import Path

from agent.errors import InputError
from agent.files.atomic import write_text
from hardware.craft import Craft
from hardware.exchange import Exchange
from hardware.mav import Message
from hardware.parameters import Parameter, set_parameter

_DISARM_FIRST = "parameters are set only while the boat is disarmed: disarm it first"


class OldValues:
    """What each parameter was before Leadline first set it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "old-parameters.json"

    def read(self) -> dict[str, Parameter]:
        try:
            return {name: Parameter(**each) for name, each in json.loads(self._path.read_bytes()).items()}
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{self._path} is damaged: correct it, or delete it") from error

    def keep(self, name: str, old: Parameter) -> None:
        self._write({name: old} | self.read())

    def drop(self, name: str) -> None:
        self._write({other: each for other, each in self.read().items() if other != name})

    def _write(self, values: dict[str, Parameter]) -> None:
        write_text(self._path, json.dumps({name: each._asdict() for name, each in values.items()}, indent=1))


class ParameterSetter:
    """Runs in the daemon's loop, beside whatever else is being said."""

    def __init__(self, craft: Craft) -> None:
        self._craft = craft
        self._open: tuple[Exchange[None], Future[None]] | None = None

    def require_disarmed(self) -> None:
        if not self._craft.connected:
            raise InputError("the link to the autopilot is down")
        if self._craft.telemetry.armed:
            raise InputError(_DISARM_FIRST)

    def begin(self, name: str, parameter: Parameter) -> Future[None]:
        craft = self._craft
        self.require_disarmed()
        if self._open or craft.autopilot is None:
            raise InputError("another parameter is being set: try again in a moment")
        steps = set_parameter(craft.autopilot, craft.peer, name, parameter)
        self._open = Exchange(steps, craft.link.send, craft.now), Future()
        return self._open[1]

    def step(self, heard: list[Message]) -> None:
        if self._open is None:
            return
        if self._craft.telemetry.armed:
            self.abandon(_DISARM_FIRST)
            return
        exchange, future = self._open
        for message in heard:
            exchange.hear(message, self._craft.now)
        exchange.tick(self._craft.now)
        if exchange.error:
            self.abandon(f"the autopilot did not take it ({exchange.error})")
        elif exchange.done:
            self._open = None
            future.set_result(None)

    def abandon(self, why: str) -> None:
        if self._open:
            (exchange, future), self._open = self._open, None
            exchange.abandon()
            future.set_exception(InputError(why))
