"""`publish`: copying a map into Redis, or into a folder for a web server, and switching its readers
to it in one step."""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from extmem.blockfile import storage_errors
from extmem.device import Device
from extmem.errors import InputError
from extmem.progress import Flag, Listener, reporting
from pocketroute.base.arguments import PATH, checked
from pocketroute.base.places import positive
from pocketroute.guided.stored import KINDS as ORACLE_KINDS
from pocketroute.maps.contents import contents_of
from pocketroute.maps.publish_folder import FolderPublisher
from pocketroute.maps.publish_redis import RedisPublisher
from pocketroute.store.folder import HIERARCHY, TIMEOUT_S, Folder, is_url
from pocketroute.store.remote.addresses import REDIS_SCHEMES, Address
from pocketroute.store.remote.device import FileVersion
from pocketroute.store.remote.redisdevice import RedisDevice
from pocketroute.store.snapshots import Snapshots

KEEP_S = 3600.0
LONGEST_KEEP_S = 10**9


class Published(NamedTuple):
    """What `publish` stored on the server, or in the folder.

    Attributes:
        metrics: The names of the map's metrics.
        size: The size of all the published files, in bytes.
        sent: How many of those bytes were sent: those of the files that the server did not have, or
            all of them with `resend`.
    """

    metrics: list[str]
    size: int
    sent: int


Published.__module__ = "pocketroute"


def publisher_for(
    target: str | os.PathLike[str], timeout_s: float
) -> FolderPublisher | RedisPublisher:
    """Return the writer for a Redis URL or a folder."""
    if is_url(target) and (address := Address(str(target))).scheme in REDIS_SCHEMES:
        return RedisPublisher(RedisDevice(address, timeout_s))
    name = os.fspath(target)
    if not name or ":" in name.partition("/")[0]:  # a URL, or one without its scheme or a slash
        raise InputError(
            "a map is published to redis://HOST, or to a folder that a web server then serves; "
            "write ./ before a folder's name that has a colon"
        )
    return FolderPublisher(Path(name))


@checked(url=PATH._replace(described="a URL or a path"))
def publish(
    path: str | os.PathLike[str],
    url: str | os.PathLike[str],
    *,
    keep_s: float = KEEP_S,
    resend: bool = False,
    timeout_s: float = TIMEOUT_S,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> Published:
    """Store the map `path` and its metrics in Redis, or in a folder for a web server or a CDN, and
    switch its readers over in one step.

    `url` is `redis://HOST[:PORT][/DATABASE][/NAME]`, or the folder's path. Only files that have
    changed are sent, unless `resend` is set. Those that they replace stay for `keep_s` seconds, for
    the routes that were found in them. One try at Redis may take `timeout_s` seconds.

    Current oracles are published too, and in a folder current hierarchies. A warning names each
    thing that is left out.

    `progress(what, done, total)` is called as the work goes on, and setting the event `cancel` ends
    it with `Cancelled`. Returns the names of the metrics, the map's size and how much of it was
    sent.
    """
    keep_s = min(keep_s and positive(keep_s, "the time to keep", "seconds"), LONGEST_KEEP_S)
    source, report = Folder(path, Device()), reporting(progress, cancel)
    publisher = publisher_for(url, timeout_s)
    kinds = [*ORACLE_KINDS, HIERARCHY] if isinstance(publisher, FolderPublisher) else ORACLE_KINDS
    with (
        contextlib.closing(Snapshots(source)) as snapshots,
        storage_errors("publish to", publisher.path),
        publisher.writing(),
    ):
        contents = contents_of(snapshots, kinds)
        files = {file: FileVersion(file.id, file.size) for file in contents.files}
        due = {file: one for file, one in files.items() if resend or not publisher.has(one)}
        size, sent = (sum(stored.size for stored in some.values()) for some in (files, due))
        with report("publishing", sent) as advance:
            for file, stored in due.items():
                publisher.send(file.opened(), stored, advance)
        publisher.switch({file.path.name: stored for file, stored in files.items()}, keep_s)
    contents.warn_of_omissions("the published map")
    return Published(contents.metrics, size, sent)
