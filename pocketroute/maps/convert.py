"""`convert`: keeping a map's blocks in another store."""

import contextlib
import os

from extmem.device import Device
from extmem.errors import InputError
from extmem.progress import Flag, Listener, reporting
from extmem.stores import STORES, copy_as
from pocketroute.base.arguments import PATH, checked, or_none
from pocketroute.base.options import one_of
from pocketroute.maps.contents import contents_of
from pocketroute.maps.replace import new_or_existing_map
from pocketroute.store.folder import Folder
from pocketroute.store.snapshots import Snapshots


@checked(output=or_none(PATH))
def convert(
    path: str | os.PathLike[str],
    store: str,
    output: str | os.PathLike[str] | None = None,
    *,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Change how the files of the map `path` are kept on disk.

    `store` is `files`, `lmdb` or `lmdb-zstd`. With `output`, the map is left as it is and copied to
    that folder, which must be new or empty. `progress(what, done, total)` is called as the work
    goes on, and setting the event `cancel` ends it with `Cancelled`. Some files may then be in
    the new store already; a copy is removed.

    The map answers the same throughout. Metrics customized later go to the same store. Hierarchies,
    oracles and landmarks stay as they are; a copy has none, and a warning names each.
    """
    one_of(store, STORES, "store")
    source, report = Folder(path, Device()), reporting(progress, cancel)
    target = source if output is None else Folder(output, source.device)
    with contextlib.closing(Snapshots(source)) as snapshots:
        is_copy = target is not source
        if is_copy and target.path.exists() and (not target.path.is_dir() or target.file_names()):
            raise InputError(f"{target.shown} exists already")
        with new_or_existing_map(target) if is_copy else target.writing():
            contents = contents_of(snapshots)
            for file in reversed(contents.files):  # the graph last: it makes a folder a map
                with report(f"converting {file.path.name}", file.size) as advance:
                    copy_as(file.opened(), target.path / file.path.name, store, advance)
    if is_copy:
        contents.warn_of_omissions("the copy")
