"""The external sort, against a dictionary."""

import numpy as np
import pytest

from extmem import spool
from extmem.errors import StorageError
from extmem.spool import Buckets, PieceSpool, rows_of

ROW = np.dtype([(name, np.int64) for name in ("major", "minor", "value")])


@pytest.mark.parametrize(("count", "majors"), [(0, 1), (1, 1), (5000, 1), (5000, 30), (5000, 9999)])
def test_rows_come_sorted_in_small_pieces_and_the_last_counts(tmp_path, monkeypatch, count, majors):
    monkeypatch.setattr(spool, "PIECE_BYTES", 200 * ROW.itemsize)
    monkeypatch.setattr(spool, "LEAST_BLOCK_ROWS", 4)
    rows = np.random.default_rng(count).integers(-1, (majors, 900, 99), (count, 3))
    sorter = spool.Sorter(ROW, tmp_path, "major", "minor")
    for piece in np.array_split(rows, 70):
        sorter.add(piece.ravel().view(ROW))
    pieces = list(sorter.pieces())
    last = {(major, minor): value for major, minor, value in rows.tolist()}
    assert spool.joined(pieces, ROW).tolist() == [(*key, last[key]) for key in sorted(last)]
    assert max(map(len, pieces), default=0) <= 500
    assert not list(tmp_path.iterdir())


def test_only_a_long_spool_needs_its_folder(tmp_path):
    rows = spool.Spool(ROW, tmp_path / "missing", [np.zeros(100, ROW)])
    with pytest.raises(StorageError, match=r"cannot write to .*missing"):
        rows.append(np.zeros(rows.piece_rows, ROW))


def test_buckets_keep_the_order_in_which_rows_came(tmp_path, monkeypatch):
    monkeypatch.setattr("extmem.spool.PIECE_BYTES", 64)
    bucket = np.random.default_rng(1).integers(0, 299, 1000)
    buckets = Buckets(np.dtype(np.int64), tmp_path, 300)
    assert not any(map(len, buckets))
    for rows in np.split(np.arange(1000), [0, 1, 400, 400, 900]):
        buckets.add(rows, bucket[rows])
    expected = [np.flatnonzero(bucket == one).tolist() for one in range(300)]
    assert [rows.tolist() for rows in buckets] == expected
    assert not list(tmp_path.iterdir())


def test_pieces_come_back_as_they_were_appended(tmp_path, monkeypatch):
    monkeypatch.setattr("extmem.spool.PIECE_BYTES", 64)
    kind = np.dtype([("one", np.int8), ("pair", np.int32, 2)])
    rows = rows_of(kind, one=np.arange(50), pair=np.arange(100).reshape(-1, 2))
    spool, pieces = PieceSpool(kind, tmp_path), np.split(rows, [3, 3, 40])
    for piece in pieces:
        spool.append(piece)
    assert [piece.tobytes() for piece in spool] == [piece.tobytes() for piece in pieces]
    assert spool.rows.column("pair").ravel().tolist() == list(range(100))
