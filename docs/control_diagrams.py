"""Draws the state diagrams in control.md from the machines' tables. Run it after any change there."""

import re
from pathlib import Path

from agent.daemon.control import authority, mission_sync, outing

PAGE = Path(__file__).with_name("control.md")


def with_diagrams(page: str) -> str:
    diagrams = (machine.TABLE.diagram() for machine in (authority, outing, mission_sync))
    return re.sub(r"(?s)```mermaid\n.*?```", lambda _: f"```mermaid\n{next(diagrams)}\n```", page)


if __name__ == "__main__":
    PAGE.write_text(with_diagrams(PAGE.read_text("utf-8")), "utf-8")
