"""Logs go to stderr, one line an event, with members' text quoted so that it cannot forge a line."""

import logging
import sys

from gateway.base.output import protect_output


def configure_server_logs() -> None:
    """For an exchange and its children, which drop a line rather than wait or fail for it."""
    protect_output()
    configure_logs()


def configure_logs(level: str = "info") -> None:
    import structlog  # here, so that `pimex --help` does not wait for it

    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            structlog.processors.KeyValueRenderer(key_order=["timestamp", "level", "event"]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
