"""The released names of `agent.results.report`, where programs first found them."""

from agent.results.report import Record, period, record_of, write_report

__all__ = ["Record", "period", "record_of", "write_report"]
