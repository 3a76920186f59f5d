"""Closes the connections that Uvicorn would wait on forever."""

import asyncio
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

SECONDS_OF_SILENCE = 20.0
_SECONDS_TO_FINISH = 10.0


class Connection(H11Protocol):
    """Hangs up on a client that falls silent before its request is whole.

    The application then sees a client that left. Were Uvicorn to cancel it in place of that, each
    such request would print a traceback.
    """

    def connection_made(self, transport: Any) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._silence = self._start_timer()

    def data_received(self, data: bytes) -> None:
        self._silence.cancel()
        self._silence = self._start_timer()
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._silence.cancel()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        """The server is stopping. Only a request that is whole gets some time for its reply."""
        if self.conn.their_state is h11.SEND_BODY:
            self.transport.abort()
        else:
            super().shutdown()
            self.loop.call_later(_SECONDS_TO_FINISH, self.transport.abort)

    def _start_timer(self) -> asyncio.TimerHandle:
        return self.loop.call_later(SECONDS_OF_SILENCE, self._on_silence)

    def _on_silence(self) -> None:
        is_unsent = self.transport.get_write_buffer_size() > 0  # A slow reader of the last reply.
        if self.conn.their_state in (h11.IDLE, h11.SEND_BODY) and not is_unsent:
            self.transport.abort()
        else:  # It waits for us, however long that takes.
            self._silence = self._start_timer()
