"""Programs that some tests need and a newcomer's machine may lack."""

import os
import shutil

import pytest


def program(*names):
    """The path of the first that is installed. Without any, the test is skipped, but in CI it fails."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{names[0]} is not on the PATH")
    return path
