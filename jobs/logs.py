"""One log format for all processes, in which a line names its request and its job."""

import logging
import time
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


def configure_logging(level: str) -> None:
    """Log to standard error. Libraries speak only from warnings up: below, they may show data."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("cli", "jobs", "service", "worker"):
        logging.getLogger(package).setLevel(level.upper())
