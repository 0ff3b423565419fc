"""A real server for each file, with a network and results on it."""

import pytest
from api_steps import METHOD, NETWORK, SAMPLES, STEADY, TOKEN, finished, start
from serving import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = "--token", TOKEN, "--max-upload-mb", 1, "--max-queue", 3, "--allow-host", "water.test"
    with Server(tmp_path_factory.mktemp("service") / "data", *options) as server:
        server.api.headers["Authorization"] = f"Bearer {TOKEN}"
        yield server


@pytest.fixture(scope="module")
def network(server):
    return server.upload(NETWORK)


@pytest.fixture(scope="module")
def campaign(server, network):
    return server.upload(SAMPLES, f"/networks/{network['id']}/campaigns")


@pytest.fixture(scope="module")
def run(server, network):
    return finished(server, start(server, network, STEADY))


@pytest.fixture(scope="module")
def calibration(server, network, campaign):
    body = {"campaign_ids": [campaign["id"]], "settings": {"mode": "steady"}, **METHOD}
    return finished(server, server.api.post(f"/networks/{network['id']}/calibrations", json=body).json())
