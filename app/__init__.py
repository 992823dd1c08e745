"""HTTP and people: routes, the page, sheets, exports and the command line. No public Python API."""
