"""A file of power-grid-model as the `site.network` of a request."""

import msgspec

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.files.text import decode
from peakless.app.sheets.options import Upload
from peakless.app.sheets.request_parts import Document, part


def add_network(request: Document, upload: Upload, notes: Notes) -> dict[str, str]:
    """Writes the model into the request, whose limits stay. Returns the file that its path comes from."""
    try:
        model = msgspec.json.decode(decode(upload, None, notes), type=dict)
    except (msgspec.DecodeError, RecursionError) as error:
        refuse(upload.name, "bad_json", f"This is no data set in the JSON of power-grid-model: {error}.")
    part(part(request, "site"), "network")["model"] = model
    return {"site.network.model": upload.name}


def hang_by_name(feeders: list[Document], upload: Upload) -> None:
    """A sheet has no other place for a node than the name of a job's feeder."""
    for feeder in feeders:
        name = feeder["id"]
        if not name.isdecimal():
            text = (
                f"With a network, each feeder in the sheet is the id of one of its nodes, and not {name!r}."
            )
            refuse(upload.name, "unknown_node", text)
        feeder["node"] = int(name)
