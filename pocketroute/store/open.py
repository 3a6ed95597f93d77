"""Opening a session, on a map's folder or on its URL."""

import os

from extmem.device import Device
from extmem.errors import InputError
from overlay.query.searcher import StreetSearcher
from overlay.search.searcher import BLOCK_SIZE, DEFAULT_STRATEGY, STRATEGIES, CacheSizes
from pocketroute.base import options
from pocketroute.directions.phrases import ENGLISH, Phrases, shipped_language
from pocketroute.store.folder import TIMEOUT_S, Folder, is_url
from pocketroute.store.pool import Pool
from pocketroute.store.session import Session
from pocketroute.store.snapshots import Snapshots

CACHE, REMOTE_CACHE, REMOTE_BLOCK_SIZE = "2M", "32M", 1024


def snapshots_of(
    path: str | os.PathLike[str],
    device: str | os.PathLike[str] | Device | None,
    timeout_s: float = TIMEOUT_S,
    refresh_s: float = 0,
) -> Snapshots:
    """Open the graph in a folder or at a URL."""
    if not is_url(path):
        return Snapshots(Folder(path, options.device_of(device)))
    if device is not None:
        raise InputError("a map on a server takes no device")
    from pocketroute.store.remote.folder import RemoteFolder, RemoteSnapshots

    return RemoteSnapshots(RemoteFolder(str(path), timeout_s), refresh_s)


def phrases_in(path: str | os.PathLike[str] | None, language: str) -> Phrases | None:
    if path is None:
        return None
    from pocketroute.directions.phrase_files import load_phrases

    return load_phrases(path, language)


def open_session(
    path: str | os.PathLike[str],
    *,
    cache: int | str | None = None,
    block_size: int | str | None = None,
    device: str | os.PathLike[str] | Device | None = None,
    strategy: str = DEFAULT_STRATEGY,
    concurrency: int = 1,
    language: str = ENGLISH,
    phrases: str | os.PathLike[str] | None = None,
    timeout_s: float = TIMEOUT_S,
    refresh_s: float = 0,
    block_cache: int | str | None = None,
    cell_cache: int | str | None = None,
) -> Session:
    """Check the arguments of `pocketroute.open`, open the graph and make the searchers."""
    searcher_type, usual_cache, usual_block = StreetSearcher, CACHE, BLOCK_SIZE
    if is_url(path):
        from pocketroute.store.remote.prefetch import RemoteSearcher

        searcher_type, usual_cache, usual_block = RemoteSearcher, REMOTE_CACHE, REMOTE_BLOCK_SIZE
    block = options.block_size_in_bytes(usual_block if block_size is None else block_size)
    count = options.count_within(concurrency, "concurrency", options.MOST_THREADS)
    total = options.size_in_bytes(usual_cache if cache is None else cache, "the cache")
    apart = (
        None if size is None else options.size_in_bytes(size, f"the {what} cache") // count
        for what, size in (("block", block_cache), ("cell", cell_cache))
    )
    share = CacheSizes(total // count, *apart)
    options.one_of(strategy, STRATEGIES, "strategy")
    language = shipped_language(language)
    own_phrases = phrases_in(phrases, language)
    snapshots = snapshots_of(path, device, timeout_s, refresh_s)
    pool = Pool(count, lambda: searcher_type(share, block, strategy))
    return Session(snapshots, pool, language, own_phrases)
