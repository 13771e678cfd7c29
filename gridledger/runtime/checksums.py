"""Checksums on Celery's messages, so that either broker can drop a damaged one before a worker sees it."""

import json
import logging
import zlib
from typing import Any

logger = logging.getLogger(__name__)


def _checksum(message: object) -> int:
    return zlib.crc32(json.dumps(message).encode())


def with_checksum(message: dict[str, Any]) -> dict[str, Any]:
    return message | {"crc32": _checksum(message)}


def verified(message: object) -> dict[str, Any] | None:
    """Return a received message without its checksum, or None if it is not as it was sent."""
    if not isinstance(message, dict):
        return None
    content = dict(message)
    stated = content.pop("crc32", None)
    try:
        is_intact = stated == _checksum(content)
    except (TypeError, ValueError, RecursionError):
        return None
    return content if is_intact else None


def log_dropped() -> None:
    logger.warning("A damaged message was dropped from the broker. It will be sent again.")
