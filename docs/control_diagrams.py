"""Draws the state diagrams in control.md from the machines' tables. Run it after any change there."""

import re
from collections import defaultdict
from pathlib import Path
from types import ModuleType

from agent.daemon.control import authority, mission_sync, outing

PAGE = Path(__file__).with_name("control.md")
_MANY = 3


def diagram(machine: ModuleType) -> str:
    """In Mermaid's language. An event that many states share gets one arrow, from a box that names them."""
    sources, arrows = defaultdict(list), defaultdict(list)
    for state, event, target in machine.TABLE.moves():
        sources[event.name.lower().replace("_", " "), target].append(state)
    lines, groups = ["stateDiagram-v2", f"[*] --> {next(iter(machine.State))}"], {}
    for (event, target), states in sources.items():
        if len(states) >= _MANY:
            names = "any other state" if len(states) == len(machine.State) - 1 else "<br>".join(states)
            states = [groups.setdefault(names, f"group{len(groups)}")]
        for state in states:
            arrows[state, target].append(event)
    lines += [f'state "{names}" as {group}' for names, group in groups.items()]
    lines += [f"{state} --> {target}: {'<br>'.join(events)}" for (state, target), events in arrows.items()]
    lines += ["classDef several stroke-dasharray: 4 4, fill: none", f"class {','.join(groups.values())} several"]
    return "\n    ".join(lines)


def with_diagrams(page: str) -> str:
    diagrams = (diagram(machine) for machine in (authority, outing, mission_sync))
    return re.sub(r"(?s)```mermaid\n.*?```", lambda _: f"```mermaid\n{next(diagrams)}\n```", page)


if __name__ == "__main__":
    PAGE.write_text(with_diagrams(PAGE.read_text("utf-8")), "utf-8")
