"""Sets up structlog: readable on a terminal, and one JSON object a line anywhere else."""

import logging
import re
import sys
from typing import Any

import structlog
from structlog.typing import Processor

_LOGIN_IN_URL = re.compile(r"(?<=://)[^/\s@]+@")


def configure_logs(role: str) -> None:
    """Libraries' warnings and errors take the same form, on standard error."""

    def add_role(_logger: Any, _level: str, line: Any) -> Any:
        return {"role": role, **line}

    shared: list[Processor] = [
        add_role,
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer(default=str)
    )
    rendering: list[Processor] = [renderer, _without_logins]
    structlog.configure(
        processors=[*shared, *rendering], logger_factory=structlog.WriteLoggerFactory(sys.stderr)
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*shared, structlog.stdlib.add_logger_name],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def _without_logins(_logger: Any, _level: str, line: Any) -> str:
    return _LOGIN_IN_URL.sub("", line)
