"""How every process of ours logs."""

import sys

import structlog


def configure_logs() -> None:
    """Readable on a terminal, and JSON anywhere else."""
    last = structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[structlog.processors.add_log_level, structlog.processors.format_exc_info, last],
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
