"""The `leadline` command. Each file in `commands` is one subcommand."""

from agent.cli import commands
from agent.cli.frame import run_commands

__all__ = ["main"]


def main() -> None:
    run_commands(commands, "leadline", "Survey a lake or a field with a boat or a drone that plans its own track.")
