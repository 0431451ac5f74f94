"""One log format for all processes, in which a line names its request and its job."""

import logging
import time
import traceback
from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="")
job_id: ContextVar[str] = ContextVar("job_id", default="")


class _Formatter(logging.Formatter):
    converter = staticmethod(time.gmtime)
    default_time_format = "%Y-%m-%dT%H:%M:%S"
    default_msec_format = "%s.%03dZ"

    def formatMessage(self, record: logging.LogRecord) -> str:
        ids = [f"{name.name}={name.get()}" for name in (request_id, job_id) if name.get()]
        return " ".join([super().formatMessage(record), *ids])


def log_unexpected(logger: logging.Logger, error: Exception) -> None:
    """An exception's message may quote a user's data; where it was raised cannot."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logger.error("unexpected %s\n%s", type(error).__name__, frames)


def configure_logging(level: str) -> None:
    """Log to standard error. Libraries speak only from warnings up: below, they may show data."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("bdca", "bdca_jobs", "bdca_service", "bdca_tabular", "bdca_worker"):
        logging.getLogger(package).setLevel(level.upper())
