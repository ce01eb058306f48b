"""Bytes in any encoding to whole lines of UTF-8."""

import codecs
from collections.abc import Iterator

from pipeline.ingest.containers.code_pages import Guess, guess_code_page
from pipeline.ingest.containers.sheet import UnreadableError, long_cell
from pipeline.ingest.containers.unpacking import Content

CHUNK_BYTES = 1 << 24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


class Text:
    """The content as chunks of UTF-8 that end at a line end."""

    def __init__(self, content: Content, declared: str | None = None) -> None:
        self.content = content
        self.encoding = marked_encoding(content.start()) or content.limits.encoding or declared
        self.guessed: Guess | None = None

    def chunks(self) -> Iterator[bytes]:
        rest = b""
        for number, piece in enumerate(self._pieces()):
            data = rest + (piece if number else piece.removeprefix(codecs.BOM_UTF8))
            if b"\0" in data:
                raise UnreadableError(
                    "it holds zero bytes, so it is not text, or was not copied to its end. "
                    "Give a complete CSV, workbook, Parquet or JSON Lines file."
                )
            if b"\n" not in data:
                data = data[:-1].replace(b"\r", b"\n") + data[-1:]
            end = _last_record_end(data)
            rest = data[end:]
            if len(rest) > max(4 * CHUNK_BYTES, 100 * self.content.limits.max_cell_length):
                raise long_cell("a line", self.content.limits)
            if len(piece) < CHUNK_BYTES / 4 and self.encoding in (None, "utf-8"):
                end, rest = len(data), b""  # the file's last piece
            if end:
                yield self._utf8(data[:end])
        if rest:
            yield self._utf8(rest)

    def whole(self) -> str:
        self.content.whole()  # checks the limit on what is held in memory
        return b"".join(self.chunks()).decode()

    def _pieces(self) -> Iterator[bytes]:
        pieces = self.content.pieces(CHUNK_BYTES)
        if self.encoding in (None, "utf-8"):
            yield from pieces
            return
        try:
            for text in codecs.iterdecode(pieces, str(self.encoding)):
                yield text.encode()
        except UnicodeError:
            raise self._not_in(str(self.encoding)) from None

    def _utf8(self, data: bytes) -> bytes:
        if data.isascii() or _is_utf8(data):
            return data
        if self.content.limits.encoding:
            raise self._not_in("utf-8")
        self.guessed = self.guessed or guess_code_page(data)
        return self.guessed.decode(data).encode()

    @staticmethod
    def _not_in(encoding: str) -> UnreadableError:
        return UnreadableError(
            f"it is not valid {encoding}, or was not copied to its end. "
            "Copy it again, or name its encoding with --encoding (ingest.encoding)."
        )


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _last_record_end(data: bytes) -> int:
    """After the last line end outside quotes; or just the last, where a quote has no partner."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(1000):
        if quotes % 2 == 0:
            return end or last
        earlier = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return last
