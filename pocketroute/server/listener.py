"""Listening, with waitress."""

import logging
import socket
import threading
from collections.abc import Iterable
from typing import Any, Self

from extmem.errors import InputError, StorageError
from extmem.packages import need
from overlay.query.journey import RADIUS_M
from pocketroute.base.arguments import checked
from pocketroute.base.options import MOST_THREADS, count_within
from pocketroute.roads import Roads
from pocketroute.server.app import LONGEST_URL, wsgi_app
from pocketroute.store.session import session_of

HEADER_BYTES = 1 << 14  # besides the URL
UNLIMITED = 1 << 60


def listening_socket(host: str, port: int) -> socket.socket:
    if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port < 1 << 16:
        raise InputError(f"a port is a number from 0 to 65535, not {port!r}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise StorageError(f"cannot listen on {host}:{port}: {reason}") from None


class Server:
    """An HTTP server that answers OSRM's API and shows the map page, for an open street map.

    It listens on `host` and `port` as soon as it is made, and answers in `threads` threads of its
    own. Large requests take turns in further threads; open the map with a `concurrency` of 2 or
    more, so that they leave a searcher for the others.

    Use it in a `with` statement, or call `close`. Port 0 takes any port that is free.
    `read_only`, `hosts` and `radius_m` are as for `wsgi_app`. Raises `StorageError` if it cannot
    listen, as when the port is taken.

    Attributes:
        url: Where the server listens, such as `http://127.0.0.1:5000`.
    """

    __module__ = "pocketroute"

    @checked()
    def __init__(
        self,
        roads: Roads,
        host: str = "127.0.0.1",
        port: int = 5000,
        *,
        threads: int = 4,
        read_only: bool = False,
        hosts: Iterable[str] = (),
        radius_m: float = RADIUS_M,
    ) -> None:
        need("waitress", "the server")
        import waitress

        from pocketroute.server.connections import Channel, most_connections
        from pocketroute.server.queues import TwoQueues

        if not host:
            raise InputError("name the host to listen on; 0.0.0.0 means all of this machine's")
        app = wsgi_app(roads, read_only=read_only, hosts=[host, *hosts], radius_m=radius_m)
        threads = count_within(threads, "the number of threads", MOST_THREADS)
        listener = listening_socket(host, port)
        shown = f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{listener.getsockname()[1]}"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # waiting is ordinary
        most = most_connections()
        # Large requests may take half of the map's searchers, so that small ones find one free.
        large_threads = max(1, min(threads, session_of(roads).pool.size) // 2)
        self._connections: dict[int, Any] = {}
        self._server = waitress.create_server(
            app,
            self._connections,
            sockets=[listener],
            threads=threads,
            ident="pocketroute",
            max_request_header_size=LONGEST_URL + HEADER_BYTES,
            max_request_body_size=LONGEST_URL + 1,
            outbuf_high_watermark=UNLIMITED,  # above it, a thread would wait for a slow client
            connection_limit=UNLIMITED,  # `run_loop` sees to these two
            channel_timeout=UNLIMITED,
        )
        self._server.channel_class = Channel
        small = self._server.task_dispatcher
        self._server.task_dispatcher = TwoQueues(small, large_threads, most_waiting=most // 2)
        self._stop, self._closing = threading.Event(), threading.Lock()
        self._running = threading.Lock()
        self._running.acquire()
        self._thread = threading.Thread(target=self._run, args=[most], name="server", daemon=True)
        self._thread.start()

    def _run(self, most_connections: int) -> None:
        from pocketroute.server.connections import run_loop

        try:
            run_loop(self._server, self._connections, most_connections, self._stop)
        finally:
            self._running.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def wait(self) -> None:
        """Block until another thread closes the server."""
        with self._running:  # an interrupted `join` can mark a running thread as ended
            pass

    def close(self) -> None:
        """Stop listening and close the connections. The map stays open."""
        from waitress.wasyncore import close_all

        with self._closing:
            if self._connections:
                self._server.task_dispatcher.shutdown()
                self._stop.set()
                self._server.pull_trigger()
                self._thread.join()
                close_all(self._connections)
