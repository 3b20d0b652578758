"""The bytes of a graph, from inside whatever compression or archive the first bytes announce."""

import bz2
import gzip
import lzma
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from mock_server.errors import MockError
from mock_server.graphs.readers import limits
from mock_server.graphs.readers.options import STDIN, how_to_set
from mock_server.graphs.readers.unsupported import refuse_unsupported_binary

_CHUNK = 1 << 18
_NAMES_LISTED = 8
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_ZIP = re.compile(rb"PK\x03\x04|PK\x05\x06")
_TAR = re.compile(rb"(?=.{0,256}\0).{257}ustar[\0 ]", re.DOTALL)
# What archives hold beside the graph: notes, macOS's own files, and KONECT's and Gephi's node tables.
_NOT_THE_GRAPH = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e|citing)[^/]*$|(meta|ent|rel)\.[^/]*$)"
    r"|(nodes|nodelist|\.node_\w+)(\.csv|\.tsv|\.txt)?$|\.(md|html?|pdf|png|jpe?g|bib)$",
    re.IGNORECASE,
)
# Of the other files, the graph is among those that the first of these finds.
_LIKELIEST_NAMES = (r"edges[^/]*$", r"\.(gml|graphml|gexf|net|paj|mtx)$", r"(?<!\.json)$", "")


@contextmanager
def unpacked(path: str, member: str | None, notes: list[str]) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The innermost file's name, and its content in chunks."""
    if not path or "\0" in path or (path in STDIN and sys.stdin is None):
        raise MockError("that is not the name of a file, or of a stream that is open")
    try:
        with ExitStack() as stack:
            file = _open_seekable(path, stack)
            name, stream = _innermost(path, file, member, notes, stack)
            chunks = _chunks(stream, packed=file)
            # Unpacking is much quicker than parsing, so reading ahead refuses a decompression bomb at once.
            read_ahead = list(islice(chunks, 2 * limits.EXPANSION_GRACE // _CHUNK))
            yield Path(name).name, chain(read_ahead, chunks)
    except (RuntimeError, UnicodeError) as error:  # a password, or a method that Python lacks
        raise MockError(f"the archive cannot be opened ({error}); unpack it first") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise MockError(getattr(error, "strerror", None) or f"it is damaged or cut short ({error})") from None


def _open_seekable(path: str, stack: ExitStack) -> IO[bytes]:
    file = sys.stdin.buffer if path in STDIN else stack.enter_context(Path(path).expanduser().open("rb"))
    if path in STDIN or not file.seekable():
        return stack.enter_context(_temporary_copy(_chunks(file, packed=None)))
    return file


def _innermost(
    name: str, file: IO[bytes], member: str | None, notes: list[str], stack: ExitStack
) -> tuple[str, IO[bytes]]:
    """Open one layer of packing after another."""
    stream = file
    for _ in range(limits.MAX_LAYERS + 1):
        opening = stream.read(512)
        stream.seek(0)
        decompress = next((opener for magic, opener in _DECOMPRESSORS.items() if re.match(magic, opening)), None)
        if decompress:
            name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
            stream = stack.enter_context(decompress(stream))
        elif _ZIP.match(opening) or _TAR.match(opening):
            if stream is not file:
                stream = stack.enter_context(_temporary_copy(_chunks(stream, packed=file)))
            open_member = _open_in_zip if _ZIP.match(opening) else _open_in_tar
            name, stream = open_member(stream, member, stack)
            notes.append(f"read {name!r}")
        else:
            refuse_unsupported_binary(opening)
            return name, stream
    raise MockError(f"it is packed more than {limits.MAX_LAYERS} times over; unpack it first")


def _open_in_zip(stream: IO[bytes], member: str | None, stack: ExitStack) -> tuple[str, IO[bytes]]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    name = _choose_member([name for name in archive.namelist() if not name.endswith("/")], member)
    return name, stack.enter_context(archive.open(name))


def _open_in_tar(stream: IO[bytes], member: str | None, stack: ExitStack) -> tuple[str, IO[bytes]]:
    archive = stack.enter_context(tarfile.TarFile(fileobj=stream))
    files = {entry.name: entry for entry in archive if entry.isfile()}
    name = _choose_member(list(files), member)
    content = archive.extractfile(files[name])
    assert content is not None  # Only links and folders have none.
    return name, stack.enter_context(content)


def _chunks(stream: IO[bytes], packed: IO[bytes] | None) -> Iterator[bytes]:
    """`packed` is the outermost file, whose position tells how far the content has expanded."""
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        if size > limits.MAX_BYTES:
            raise MockError(f"it is past the limit of {limits.MAX_BYTES >> 30} GiB")
        if packed and size > max(limits.EXPANSION_GRACE, limits.MAX_EXPANSION * packed.tell()):
            raise MockError(f"it unpacks to over {limits.MAX_EXPANSION} times its size; if you trust it, unpack it")
        yield chunk


@contextmanager
def _temporary_copy(chunks: Iterator[bytes]) -> Iterator[IO[bytes]]:
    """A pipe cannot be read twice, and a compressed archive only slowly."""
    with tempfile.TemporaryFile() as copy:
        copy.writelines(chunks)
        copy.seek(0)
        yield copy


def _choose_member(names: list[str], member: str | None) -> str:
    if not names:
        raise MockError("the archive is empty")
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise MockError("it is a spreadsheet or an office document; save the table as CSV")
    if member:
        possible = [name for name in names if member in (name, Path(name).name)]
    else:
        possible = [name for name in names if not _NOT_THE_GRAPH.search(name)]
    likeliest = _likeliest(possible)
    if len(likeliest) == 1:
        return likeliest[0]
    shown = likeliest or names
    listed = ", ".join(map(repr, shown[:_NAMES_LISTED])) + (", ..." if len(shown) > _NAMES_LISTED else "")
    cause = f"is called {member!r}" if member else "is plainly the graph"
    raise MockError(f"the archive holds {listed}, and no one file {cause}; {how_to_set('member=NAME')}")


def _likeliest(names: list[str]) -> list[str]:
    for pattern in _LIKELIEST_NAMES:
        if found := [name for name in names if re.search(pattern, name.lower())]:
            return found
    return []
