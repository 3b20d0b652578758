"""Bytes as numbered lines of text, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from mock_server.errors import MockError
from mock_server.graphs.readers import limits
from mock_server.graphs.readers.options import how_to_set

Numbered = tuple[int, str]
"""A line with its number, or a block of lines with the number of the first."""

_BYTE_ORDER_MARKS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# Western text in Windows-1252 has an accent here and there. Other code pages make runs of high bytes, or
# use those that are rare symbols in 1252.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x84\x86-\x89\x8b\x8d-\x90\x98\x9b\x9d\xb3\xb9\xbc-\xbe]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]")


def error_at(line: int, cause: str) -> MockError:
    return MockError(f"line {line}: {cause}")


def quote(text: str) -> str:
    """Text from a file, made short and harmless for a message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def lines_of(blocks: Iterable[Numbered]) -> Iterator[Numbered]:
    for first_line, block in blocks:
        yield from enumerate(block.removesuffix("\n").split("\n"), first_line)


def blocks_of(decoded: Iterator[Numbered], end: str) -> Iterator[Numbered]:
    """Long pieces that close with `end`, each with its first line's number."""
    line = 1
    pending = ""
    for last_line, chunk in decoded:
        whole, found, rest = chunk.rpartition(end)
        if found:
            yield line, pending + whole + found
            line = last_line - rest.count("\n")
            pending = ""
        pending += rest
        if len(pending) > limits.MAX_LINE:
            raise error_at(line, f"it is past the limit of {limits.MAX_LINE:,} characters")
    if pending:
        yield line, pending + "\n"


def after_line(last_skipped: int, blocks: Iterable[Numbered]) -> Iterator[Numbered]:
    for first_line, block in blocks:
        if first_line > last_skipped:
            yield first_line, block
        elif rest := block.split("\n", last_skipped + 1 - first_line)[-1]:
            yield last_skipped + 1, rest


def decode(chunks: Iterator[bytes], given_encoding: str | None, notes: list[str]) -> Iterator[Numbered]:
    """Each chunk as text, with the number of the line on which it ends."""
    first_chunk = next(chunks, b"")
    stated_encoding = _stated_encoding(first_chunk, given_encoding)
    encoding = stated_encoding or "utf-8"
    decoder = _decoder(encoding)
    if encoding.lower() != "utf-8":
        notes.append(f"encoding {encoding}")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    may_change_encoding = stated_encoding is None  # until the first character that is not ASCII
    for chunk in chain([first_chunk], chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            data = error.object
            _check_is_text(data.decode(encoding, "replace"), line)
            bad_line = line + len(re.findall(r"\r\n?|\n", data[: error.start].decode(encoding, "replace")))
            looks_western = not _NOT_WESTERN.search(data) and not _UTF8_LETTER.search(data)
            if not (may_change_encoding and looks_western):
                cause = f"byte 0x{data[error.start]:02x} is not valid in {encoding}"
                advice = f"save the file as UTF-8, or {how_to_set('encoding=NAME')} (cp1252, cp1251, gbk, ...)"
                raise error_at(bad_line, f"{cause}; {advice}") from None
            encoding = "cp1252"
            decoder = _decoder(encoding)
            text = decoder.decode(data)
            advice = f"for another, {how_to_set('encoding=NAME')}"
            notes.append(f"line {bad_line} is not UTF-8, so read as cp1252 ({advice})")
        except UnicodeError as error:
            raise MockError(f"it is not in the encoding {encoding} ({error})") from None
        # Files that were joined end to end keep their byte-order marks.
        text = newlines.decode(text, final=not chunk).replace("\ufeff", "")
        _check_is_text(text, line)
        line += text.count("\n")
        may_change_encoding = may_change_encoding and text.isascii()
        yield line, text


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        io.TextIOWrapper(io.BytesIO(b"a"), encoding, "replace").read()  # This refuses codecs such as zlib too.
    except (LookupError, ValueError):
        raise MockError(
            f"unknown encoding {quote(encoding)}; {how_to_set('encoding=cp1252')}, or the right one"
        ) from None
    return codecs.getincrementaldecoder(encoding)()


def _stated_encoding(opening: bytes, given_encoding: str | None) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if re.match(mark, opening):
            return encoding
    if given_encoding:
        return given_encoding
    if declared := _XML_ENCODING.match(opening):  # PowerShell declares UTF-16 even where it writes UTF-8.
        return None if declared[1].lower() == b"utf-16" else declared[1].decode()
    # In UTF-16 without a mark, every other byte of Latin text is zero.
    start = opening[:200]
    zeros_at_even, zeros_at_odd = start[0::2].count(0), start[1::2].count(0)
    if zeros_at_odd > len(start) / 4 and not zeros_at_even:
        return "utf-16-le"
    if zeros_at_even > len(start) / 4 and not zeros_at_odd:
        return "utf-16-be"
    return None


def _check_is_text(text: str, first_line: int) -> None:
    if "\0" in text:
        line = first_line + text.count("\n", 0, text.index("\0"))
        raise error_at(line, "a zero byte, so this is damaged or not a text file (plain, gz, bz2, xz, zip or tar)")
