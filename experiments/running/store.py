"""The store: an append-only file of checksummed JSON records. docs/store.md gives the format."""

import base64
import errno
import json
import os
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from experiments.running import lock
from experiments.writing.files import naming
from netsim.interface import Block
from qmux._runtime.notes import Note
from qmux.states import Floats

FORMAT = 1
RECORDS = "records.jsonl"
_START = b'{"crc32":"'
_PREFIX = len(_START + b'00000000","record":')
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)

Record = dict[str, Any]


def fields_of(block: Block) -> Record:
    """The first release reads exactly 19 numbers for a run, so the others have their own fields."""
    fields = {"totals": block.totals[:, :19].tolist(), "counts": block.totals[:, 19:].tolist()}
    if block.beginnings.any():
        fields["beginnings"] = block.beginnings.tolist()
    return fields | ({"batches": block.batches} if block.batches.size else {})


def _packed(batches: Floats) -> Record:
    """As numbers in JSON, they would take five times the room."""
    data = zlib.compress(batches.astype("<f4").tobytes(), level=1)
    return {"shape": batches.shape, "float32": base64.b64encode(data).decode()}


def _block_in(record: Record) -> Block:
    totals = np.hstack(
        [record[n] for n in ("totals", "counts", "tally") if n in record], dtype=float
    )
    beginnings = np.array(record.get("beginnings", np.zeros((len(totals), 3))))
    batches = record.get("batches", np.zeros((len(totals), 0, 0)))
    if isinstance(batches, dict):
        data = zlib.decompress(base64.b64decode(batches["float32"]))
        batches = np.frombuffer(data, "<f4").reshape(batches["shape"])
    return Block(totals, [], beginnings, batches)


class Store:
    """Finished work, by key. Without a file it lives in memory only."""

    def __init__(
        self, file: FileIO | None = None, check_lock: Callable[[], None] = lambda: None
    ) -> None:
        self.notes: list[str] = []
        self.predictions: dict[str, Record] = {}
        self.versions: set[str] = set()
        self._blocks: dict[str, list[tuple[int, Block]]] = defaultdict(list)
        self._file, self._synced = file, time.monotonic()
        self._check_lock = check_lock

    def add(self, record: Record) -> None:
        """Write a record through to the operating system, and sync at most once a second."""
        record = {"format": FORMAT, **record}
        if self._file is not None:
            text = json.dumps(record, separators=(",", ":"), allow_nan=False, default=_packed)
            body = text.encode()
            line = _START + b'%08x","record":%s}\n' % (zlib.crc32(body), body)
            self._check_lock()
            with naming(Path(str(self._file.name))):
                while line:
                    line = line[self._file.write(line) :]
                if time.monotonic() - self._synced > 1:
                    _sync(self._file)
                    self._synced = time.monotonic()
        self.index(record)

    def index(self, record: Record) -> None:
        self.versions.add(record["versions"]["qmux"])
        if record["kind"] == "runs":
            self._blocks[record["key"]].append((record["first_run"], _block_in(record)))
        else:
            self.predictions[record["key"]] = record

    def missing(self, key: str, runs: int) -> list[range]:
        """The gaps among the first `runs` runs."""
        gaps, covered = [], 0
        for first, block in sorted(self._blocks[key], key=lambda entry: entry[0]):
            gaps.append(range(covered, min(first, runs)))
            covered = max(covered, first + len(block.totals))
        return [gap for gap in [*gaps, range(covered, runs)] if gap]

    def block(self, key: str, runs: int) -> Block:
        """The first `runs` runs, each once, in order. Totals that older records lack are NaN."""
        parts = self._blocks[key]
        width = max(part.totals.shape[1] for _, part in parts)
        totals, beginnings = np.full((runs, width), np.nan), np.zeros((runs, 3))
        batches = np.zeros((runs, *parts[0][1].batches.shape[1:]))
        for first, whole in parts:
            part = whole.first(max(0, runs - first))
            rows = slice(first, first + len(part.totals))
            totals[rows, : part.totals.shape[1]] = part.totals
            beginnings[rows], batches[rows] = part.beginnings, part.batches
        return Block(totals, [], beginnings, batches)


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The folder's store, held against other writers. The lock dies with its process."""
    if folder is None:
        yield Store()
        return
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / RECORDS
    with lock.hold(folder) as check_lock, FileIO(path, "a") as file:
        store = Store(file, check_lock)
        if (length := _load(store, path)) < path.stat().st_size:
            check_lock()
            file.truncate(length)
        yield store
        with naming(path):
            _sync(file)


def _sync(file: FileIO) -> None:
    """Some network and FUSE mounts cannot be asked to. A write that failed is still an error."""
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _load(store: Store, path: Path) -> int:
    """Index the sound records. Returns the file's length without a last line that was cut short."""
    damaged, length = [], 0
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            # After a power cut, a file system may hand back zeros for what it had not written.
            if number == 1 and not _START.startswith(line[: len(_START)].partition(b"\0")[0]):
                raise ValueError(f"{path}, line 1: this is no qmux store. Choose another folder")
            if not line.endswith(b"\n"):
                break
            length += len(line)
            body = line.rstrip()[_PREFIX:-1]
            if not body or not line.startswith(_START + b"%08x" % zlib.crc32(body)):
                damaged.append(number)
                continue
            record = json.loads(body)
            if record["format"] > FORMAT:
                raise ValueError(
                    f"{path}, line {number}: it has format {record['format']}, and this qmux reads "
                    f"up to {FORMAT}: upgrade qmux, or choose another folder"
                )
            store.index(record)
    if damaged:
        store.notes.append(
            Note(
                "damaged-store",
                f"{path.name} has {len(damaged)} damaged record(s), the first at line "
                f"{damaged[0]}. What they held is computed anew",
            )
        )
    return length
