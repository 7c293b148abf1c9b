"""The released names of `agent.setup.preflight`, where programs first found them."""

from agent.setup.preflight import Finding, Verdict, run_checks

__all__ = ["Finding", "Verdict", "run_checks"]
