"""The `leadline` command. Each file in `commands` is one subcommand."""

from agent.cli import commands
from agent.signals import ended_by_signals

__all__ = ["main"]


@ended_by_signals()
def main() -> None:
    from agent.cli.frame import run_commands  # only now, so that Ctrl-C is quiet while it loads

    run_commands(commands, "leadline", "Survey a lake or a field with a boat or a drone that plans its own track.")
