import uuid

import pytest

from exactlab import Client
from tests.command.running import isolate
from tests.service.harness import Server


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("lab"), workers=1) as server:
        yield server


@pytest.fixture
def client(lab, monkeypatch, tmp_path):
    """A new user's client. The command finds the same server and token in the environment."""
    isolate(monkeypatch, tmp_path)
    with lab.add_user(f"user{uuid.uuid4().hex[:8]}") as user:
        monkeypatch.setenv("EXACTLAB_URL", lab.url)
        monkeypatch.setenv("EXACTLAB_TOKEN", user.token)
    with Client() as client:
        yield client
        for job in client.list():
            client.cancel(job)
