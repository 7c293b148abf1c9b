"""The `leadline-sim` command. Each file in `commands` is one subcommand."""

from agent.cli.frame import run_commands
from sitl.cli import commands

__all__ = ["main"]


def main() -> None:
    run_commands(commands, "leadline-sim", "Try Leadline with no water: simulations, trials and benchmarks.")
