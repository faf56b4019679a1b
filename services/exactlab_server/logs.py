"""Logs as one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

from exactlab_server.settings import Settings

STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


class JsonLines(logging.Formatter):
    """Whatever is passed as `extra`, such as a job's id, becomes a field."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "pid": record.process,
            "event": record.getMessage(),
        }
        line |= {name: value for name, value in vars(record).items() if name not in STANDARD_FIELDS}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    # Libraries stay at WARNING: below it they print addresses and whole queries.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("exactlab_server", "exactlab_worker", "exactlab_cli"):
        logging.getLogger(package).setLevel(settings.log_level)
