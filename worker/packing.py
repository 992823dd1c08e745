"""A document as a list of chunks, each compressed by itself, so that none need be held whole."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO

import zstandard

Chunks = list[bytes]

CHUNK_BYTES = 4 * 2**20


def pack(document: IO[bytes]) -> Chunks:
    """Compresses a file from its start."""
    document.seek(0)
    return pack_pieces(iter(partial(document.read, CHUNK_BYTES), b""))


def pack_pieces(pieces: Iterable[bytes]) -> Chunks:
    """A chunk for each piece."""
    return list(map(zstandard.ZstdCompressor(level=1, write_checksum=True).compress, pieces))


def unpack(chunks: Chunks) -> Iterator[bytes]:
    """The document's bytes, a piece at a time."""
    return map(zstandard.ZstdDecompressor().decompress, chunks)


def unpack_in_pieces(chunk: bytes, piece_bytes: int) -> Iterator[bytes]:
    """One chunk's bytes, for a reader who may take long over them."""
    with zstandard.ZstdDecompressor().stream_reader(chunk) as reader:
        yield from iter(partial(reader.read, piece_bytes), b"")


def unpacked_size(chunks: Chunks) -> int:
    """The document's length, without decompressing it."""
    return sum(map(zstandard.frame_content_size, chunks))
