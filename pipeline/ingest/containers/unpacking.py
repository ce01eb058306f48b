"""Open a source's bytes through zip and compression, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from pipeline.core.settings.ingest import IngestSettings
from pipeline.ingest.containers.sheet import UnreadableError
from pipeline.ingest.sources import Source

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# Exports shrink 5 to 50 times. The ratio refuses a runaway file long before its size would.
_RATIO, _SMALL = 250, 100e6
_IN_MEMORY_SHARE = 0.04  # of the limit, for what cannot be streamed: 2 GB by default


class Content:
    """The unpacked bytes of a source, which can be opened more than once."""

    def __init__(self, source: Source, limits: IngestSettings) -> None:
        self.source, self.limits = source, limits
        self.packed = False

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            stream = stack.enter_context(self.source.open())
            if self.source.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                entry = archive.getinfo(self.source.member)
                if entry.flag_bits & 1:
                    raise UnreadableError("it is locked with a password. Unpack it first.")
                self.packed = True
                self.check(entry.file_size)
                stream = stack.enter_context(archive.open(entry))
            magic = stream.read(8)
            stream.seek(0)
            for mark, opener in _OPENERS.items():
                if magic.startswith(mark):
                    self.packed = True
                    stream = stack.enter_context(opener(stream))
            yield stream

    def pieces(self, size: int) -> Iterator[bytes]:
        total = 0
        with self.open() as stream:
            while piece := stream.read(size):
                total += len(piece)
                if self.packed:
                    self.check(total)
                yield piece

    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(4096)

    def whole(self) -> bytes:
        buffer = io.BytesIO()
        for piece in self.pieces(1 << 24):
            buffer.write(piece)
            self.check(buffer.tell(), in_memory=True)
        return buffer.getvalue()

    def check(self, unpacked: int, in_memory: bool = False) -> None:
        limit = self.limits.max_unpacked_gb * 1e9
        if "max_unpacked_gb" not in self.limits.model_dump(exclude_defaults=True):
            limit = min(limit, max(_SMALL, _RATIO * self.source.size))
        if in_memory:
            limit = min(limit, self.limits.max_unpacked_gb * 1e9 * _IN_MEMORY_SHARE)
        if unpacked > limit:
            raise UnreadableError(
                f"its unpacked size is over the limit of {limit / 1e6:,.0f} MB for such a file. "
                "Give it as plain CSV, or raise ingest.max_unpacked_gb."
            )
