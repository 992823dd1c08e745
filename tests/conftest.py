import os

import pytest

# A service withdraws a false bound and goes on. In one that a test starts, it fails the plan.
os.environ["PYTHONWARNINGS"] = "error:A bound was false"


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One keyless service with two workers, shared by the tests that do it no harm."""
    from tests.support.service import Service

    with Service(tmp_path_factory.mktemp("service"), "--workers", "2") as running:
        yield running
