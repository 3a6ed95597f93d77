"""The errors that users see. `pocketroute` exports them, so they carry its name."""


class Error(Exception):
    """Base of every error that pocketroute raises on purpose."""

    __module__ = "pocketroute"


class NoRoute(Error):
    """The places exist, and no road leads from one to the other."""

    __module__ = "pocketroute"


class GaveUp(Error):
    """A search met its limit of time or memory before it found any route. There may be one."""

    __module__ = "pocketroute"
    lower_bound = 0  # no route costs less


class Cancelled(Error):
    """The caller's `cancel` event was set. Nothing has changed."""

    __module__ = "pocketroute"


class InputError(Error):
    """A file, an argument or a request is wrong. The message names the cause."""

    __module__ = "pocketroute"


class CorruptMap(Error):
    """A file of the map is damaged."""

    __module__ = "pocketroute"


class StorageError(Error):
    """The storage failed: a read or write error, a full disk, a folder that cannot be written."""

    __module__ = "pocketroute"
