"""Bytes to text: the one place where a user's file is decoded."""

import math
import re
from typing import Any

from charset_normalizer import from_bytes

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.options import Upload

# A table's few words say nothing about a code page, and would have UTF-8 pass for cp1252. So only
# one code page is a candidate beside Unicode, and the library is told to weigh next to none of the text.
_UNICODE = ["utf_8", "utf_16", "utf_32"]
_UNWEIGHED: dict[str, Any] = {"steps": 1, "chunk_size": 1, "threshold": math.inf}
_WESTERN = "cp1252"
_CODE_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)
_EXPORT = "Export the values as CSV or xlsx"
# How files of other kinds begin, and what to tell their owner.
_OTHER_FORMATS = {
    rb"\s*%PDF-": f"a PDF. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|....ftyp(?:heic|avif)": f"a picture. {_EXPORT}",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\xfd7zXZ": "a compressed file. Unpack it first",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table))": f"a web page (HTML). {_EXPORT}",
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|\w+ xmlns)": f"an XML document. {_EXPORT}",
    rb"\{\\rtf": f"a text document (RTF). {_EXPORT}",
    rb"PAR1\x15|SQLite format 3": f"a database file. {_EXPORT}",
    rb"(?:\xef\xbb\xbf)?(?:100,NEM1[23]|200,\w{10},.*\n300,\d{8}),": "in the Australian meter format NEM12 "
    "or NEM13. Ask for a table with a row for each time or each day",
}


def decode(upload: Upload, encoding: str | None, notes: Notes) -> str:
    """The file's text. A file that is no text is refused as what it is."""
    for opening, kind in _OTHER_FORMATS.items():
        if re.match(opening, upload.content[:1000], re.DOTALL):
            refuse(upload.name, "wrong_format", f"This is {kind}.")
    match = from_bytes(upload.content, cp_isolation=[*_UNICODE, encoding or _WESTERN], **_UNWEIGHED).best()
    if match is None:
        text = f"This is neither Unicode nor {encoding or 'Western European'} text. Save it as UTF-8 or xlsx."
        refuse(upload.name, "encoding", text, fields=["encoding"])
    if match.encoding == _WESTERN and not encoding:
        notes.add("assumed_encoding", f"{upload.name} is not UTF-8, and was read as Western European.")
    text = str(match).removeprefix("\ufeff")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if not text or text.isspace():
        refuse(upload.name, "empty_file", "The file is empty. Save or export it again.")
    return text
