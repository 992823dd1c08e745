"""One reader for CSV and xlsx sheets of jobs, base load and prices. It starts in `reader.py`."""
