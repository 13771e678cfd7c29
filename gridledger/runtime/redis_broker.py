"""The scaled set-up's broker: Kombu's Redis transport, made to drop damaged messages.

Kombu's own lets the error escape, which ends the worker. A message is only a prompt, so the sweep
repeats one that is dropped.
"""

from queue import Empty
from typing import Any

from kombu.transport import redis

from gridledger.runtime import checksums


class Channel(redis.Channel):
    # Kombu would keep a second copy of each message in Redis, unchecked, to hand out if a worker dies.
    ack_emulation = False

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        super()._put(queue, checksums.with_checksum(message), **kwargs)

    def _brpop_read(self, **options: Any) -> Any:
        try:
            return super()._brpop_read(**options)  # type: ignore[misc]
        except (ValueError, TypeError, ArithmeticError, RecursionError):  # It could not be decoded.
            checksums.log_dropped()
            raise Empty from None


class Transport(redis.Transport):
    Channel = Channel

    def _deliver(self, message: object, queue: str | None) -> None:
        intact = checksums.verified(message)
        if intact is None:
            checksums.log_dropped()
        else:
            super()._deliver(intact, queue)
