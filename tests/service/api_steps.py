"""What the tests of the API share."""

from wq_trace.examples import example_folder

NETWORK, SAMPLES = example_folder() / "district.inp", example_folder() / "district_samples.csv"
STEADY = {"mode": "steady", "source_chlorine_mg_l": 0.8, "bulk_per_day": 0.4}
SLOW = {"mode": "dynamic", "hours": 20_000}
METHOD = {"model": "bulk", "folds": 0}
TOKEN = "a-token-for-tests"


def start(server, network, settings, **more):
    body = {"settings": settings, **more}
    return server.api.post(f"/networks/{network['id']}/runs", json=body).raise_for_status().json()


def finished(server, job):
    assert (ended := server.wait(job))["status"] == "done", ended
    return server.api.get(f"/{job['kind']}s/{job['id']}").json()


def refusal(server, answer, status):
    assert answer.status_code == status, answer.text
    assert list(answer.json()) == ["error"]
    assert list(error := answer.json()["error"]) == ["code", "message", "details", "notice"]
    assert error["message"] and server.data.parent.name not in answer.text
    return error


def table(server, network, text, **form):
    files = {"file": ("table.csv", text.encode())}
    return server.api.post(f"/networks/{network['id']}/campaigns", files=files, data=form)
