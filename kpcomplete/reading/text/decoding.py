"""Turn text in any encoding into blocks of whole UTF-8 lines that end in a bare line feed."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from kpcomplete.reading import limits
from kpcomplete.reading.containers.source import FileKind, Source
from kpcomplete.reading.summary import Summary

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_NOT_ASCII = bytes(range(128, 256))
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def decoded_blocks(source: Source, encoding: str | None) -> Iterator[bytes]:
    summary, blocks = source.summary, source.blocks()
    encoding = encoding or evident_encoding(source.head)
    source.encoding = _MARKED.get(source.head[:4]) or _MARKED.get(source.head[:2]) or encoding or "utf-8"
    source.encoding = "utf-8" if source.head.startswith(codecs.BOM_UTF8) else source.encoding
    source.has_mark = source.head.startswith((codecs.BOM_UTF8, *_MARKED))
    if encoding is not None:
        blocks = _transcoded(blocks, encoding, summary)
    elif len(_CONTROL.findall(source.head)) > len(source.head) / 30:
        raise summary.error("is binary, not text or a kind of file that can be read")
    for block in _whole_lines(blocks, source):
        if b"\0" in block:
            raise summary.error("holds NUL bytes: it is binary or damaged, or needs --encoding")
        yield block if block.isascii() else _mended(block, source).replace(codecs.BOM_UTF8, b"")


def evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKED.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and separator.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcoded(blocks: Iterable[bytes], encoding: str, summary: Summary) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for block in chain(blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block).encode()
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            stray = error.object[error.start : error.end]
            raise summary.error(f"{stray!r} is not {encoding}: give the right --encoding", line) from error
        except UnicodeError as error:
            raise summary.error(f"is not {encoding}: give the right --encoding") from error
        line += text.count(b"\n")
        yield text


def _whole_lines(blocks: Iterable[bytes], source: Source) -> Iterator[bytes]:
    summary, unfinished = source.summary, bytearray()
    for block in blocks:
        # A carriage return at the very end may be half of a line end, so it waits for the next block.
        cut = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        if not cut and source.kind is FileKind.JSON and source.head.lstrip(codecs.BOM_UTF8).lstrip().startswith(b"["):
            # An array may be one long line, so it is cut after any whole character.
            cut = len(block.rstrip(_NOT_ASCII))
        if cut:
            lines = bytes(unfinished) + block[:cut]
            source.line_end = source.line_end or (
                "\r\n" if lines.endswith(b"\r\n") else "\r" * lines.endswith(b"\r") or "\n"
            )
            yield _with_line_feeds(lines)
            unfinished.clear()
        unfinished += block[cut:]
        if len(unfinished) > limits.LINE_BYTES:
            raise summary.error(f"has a line longer than the limit of {limits.LINE_BYTES / 2**20:g} MiB")
    if last := bytes(unfinished).rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield _with_line_feeds(last + b"\n")


def _with_line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")  # twice, for \r\r\n


def _mended(block: bytes, source: Source) -> bytes:
    try:
        block.decode()
    except UnicodeDecodeError:
        source.encoding = "cp1252"
        source.summary.remark("is not UTF-8, so it was read as Windows-1252; if ids look wrong, give --encoding")
        return block.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
    return block
