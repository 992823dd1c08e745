"""One reader for sheets of jobs, base load, solar and prices. It starts in `reader.py`.

`files` turns bytes into grids, `tables` finds their headers, `columns` tells what those mean, and `values`
reads a cell. A `Layout` says how a file is read: the user gives any part of it, and for a series `proposal`
settles the rest or asks. `jobs` and `series` then make the parts of a request, and `summary` shows them.
"""
