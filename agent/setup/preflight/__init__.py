"""Tries everything that a survey needs before the launch. It changes no mode, mission or parameter."""

from agent.setup.preflight.checklist import run_checks
from agent.setup.preflight.finding import Finding, Verdict

__all__ = ["Finding", "Verdict", "run_checks"]
