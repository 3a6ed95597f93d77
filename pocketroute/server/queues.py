"""Large requests have a queue and threads of their own, so that no small one waits behind them."""

from typing import Any

from waitress.task import ThreadedTaskDispatcher
from waitress.utilities import Error

from pocketroute.base.memory import give_back_memory
from pocketroute.server.query import Refusal, list_of, number
from pocketroute.server.urls import call_of, is_form

SMALL_PLACES = {"trip": 5, "table": 50, "match": 100}
SMALL_PLACES |= dict.fromkeys(("route", "gpx", "reads", "nearest"), 10)
SMALL_REACH = {"seconds": 1800, "metres": 30_000}  # of an isochrone
SMALL_OPTIONS = 2000  # bytes; a table of few coordinates can still list many sources


class Busy(Error):
    """waitress's form of the refusal of a request for which the queue has no room."""

    code, reason = 503, "Service Unavailable"


def is_large(path: str, options: str, form: bytes = b"") -> bool:
    """Tell from its URL whether a request may take long. One that will be refused does not."""
    try:
        if (call := call_of(path, options, form)) is None:
            return False
        if call.name == "isochrone":
            return any(
                max(call.query.take(unit, list_of(number, ","), [0])) > most
                for unit, most in SMALL_REACH.items()
            )
    except Refusal:
        return False
    if call.name == "table" and len(options) + len(form) > SMALL_OPTIONS:
        return True
    return call.name in SMALL_PLACES and call.query.coordinate_count > SMALL_PLACES[call.name]


def posted_form(request: Any) -> bytes:
    """Return the form in the body of waitress's request, and leave it there to be read again."""
    if request.command != "POST" or not is_form(request.headers.get("CONTENT_TYPE", "")):
        return b""
    stream = request.get_body_stream()
    form = stream.read()
    stream.seek(0)
    return form


class LargeTask:
    """A connection's large request as a task for waitress, which gives its memory back."""

    def __init__(self, channel: Any) -> None:
        self._channel, self.cancel = channel, channel.cancel

    def service(self) -> None:
        self._channel.service()
        give_back_memory()


class TwoQueues:
    """A task dispatcher for waitress, which hands each request to the small or the large queue."""

    def __init__(self, small: Any, large_threads: int, most_waiting: int) -> None:
        self._small, self._large = small, ThreadedTaskDispatcher()
        self._large.set_thread_count(large_threads)
        self._most_waiting = most_waiting

    def add_task(self, channel: Any) -> None:
        """Queue a connection's next request."""
        request = channel.requests[0]
        if request.error or not is_large(request.path, request.query, posted_form(request)):
            self._small.add_task(channel)
        elif len(self._large.queue) < self._most_waiting:
            self._large.add_task(LargeTask(channel))
        else:
            request.error = Busy(
                f"{self._most_waiting} large requests are waiting; ask again later"
            )
            self._small.add_task(channel)

    def shutdown(self) -> None:
        """Drop the requests that wait, and give those under way some seconds to end."""
        self._large.set_thread_count(0)
        self._small.shutdown()
        self._large.shutdown()
