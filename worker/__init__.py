"""Redis and RQ: the plan store, the solve task and the warm worker. No public Python API."""
