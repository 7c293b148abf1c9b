"""The `leadline-sim` command. Each file in `commands` is one subcommand."""

from agent.signals import ended_by_signals
from sitl.cli import commands

__all__ = ["main"]


@ended_by_signals()
def main() -> None:
    from agent.cli.frame import run_commands  # only now, so that Ctrl-C is quiet while it loads

    run_commands(commands, "leadline-sim", "Try Leadline with no water: simulations, trials and benchmarks.")
