"""A site's journal as compressed blocks. The newest is rewritten as it grows, and the others never."""

from collections.abc import Iterable

import msgspec
import zstandard

from peakless.site.state import Entry

BLOCK_ENTRIES = 128  # about a day's worth

_decoder = msgspec.msgpack.Decoder(list[Entry])


def block_of(entries: list[Entry]) -> bytes:
    return zstandard.compress(msgspec.msgpack.encode(entries))


def entries_of(blocks: Iterable[bytes]) -> list[Entry]:
    return [entry for block in blocks if block for entry in _decoder.decode(zstandard.decompress(block))]
