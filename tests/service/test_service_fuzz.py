"""Generated requests to every route."""

import os
import subprocess
import sys

import pytest
from api_steps import NETWORK, STEADY, TOKEN, finished, refusal, table


@pytest.mark.long
def test_schemathesis_finds_no_server_error(server, network, campaign, run, calibration, tmp_path):
    """Set WQ_TRACE_FUZZ_EXAMPLES for a longer search."""
    ids = {"network": network, "campaign": campaign, "run": run, "other": run, "job": run, "calibration": calibration}
    ids["advice"] = server.wait(server.api.post(f"/runs/{run['id']}/why", json={"node": "J27"}).json())
    route, dated = f"/networks/{network['id']}", "site,date,chlorine\nJ12,2026-01-20,0.4\n"
    study = {"file": ("a.toml", b"bulk_per_day = 0.5")}
    ids["study"] = server.api.post(f"{route}/studies", files=study).json()
    doomed = {"network": server.upload(NETWORK), "campaign": table(server, network, dated).json()}
    doomed["study"] = server.api.post(f"{route}/studies", files=study).json()
    ids["review"] = finished(server, server.api.post(f"{route}/reviews", json={"settings": STEADY}).json())
    for kind, path, body in (
        ("run", f"{route}/runs", {}),
        ("calibration", f"{route}/calibrations", {"campaign_ids": [campaign["id"]]}),
        ("review", f"{route}/reviews", {}),
        ("advice", f"/runs/{run['id']}/why", {"node": "J27"}),
    ):
        doomed[kind] = server.api.post(path, json=body).json()
        server.api.post(f"/jobs/{doomed[kind]['id']}/cancel").raise_for_status()
    values = {f"{kind}_id": item["id"] for kind, item in ids.items()}
    values |= {"path.name": "nodes.csv", "body.campaign_ids[*]": campaign["id"]}
    values |= {"query.to": "J27", "query.node": "J27", "query.from": "J12"}
    lines = ["[parameters]", *(f'"{name}" = "{value}"' for name, value in values.items())]
    lines += [
        "[[operations]]",
        'include-path-regex = "(calibrations|advice|reviews)/.*files"',
        'parameters.name = "report.html"',
        "[[operations]]",
        'include-path-regex = "studies/.*files"',
        'parameters.name = "study.toml"',
        "[[operations]]",
        'include-method = "DELETE"',
        *(f'parameters.{kind}_id = "{item["id"]}"' for kind, item in doomed.items()),
    ]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines), encoding="utf-8")
    examples = os.environ.get("WQ_TRACE_FUZZ_EXAMPLES")
    options = (
        f"run {server.url}/openapi.json --checks not_a_server_error --seed 1 --max-examples {examples or 4} "
        f"--phases {'coverage,fuzzing' if examples else 'fuzzing'} --request-timeout 120 "
        "--suppress-health-check all --generation-database none --no-shrink"
    )
    command = [sys.executable, "-m", "schemathesis.cli", *options.split(), "-H", f"Authorization: Bearer {TOKEN}"]
    environment = os.environ | {"PYTHONUTF8": "1", "NO_PROXY": "127.0.0.1"}
    jobs = {job["id"] for job in server.api.get("/jobs").json()}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    after = server.api.get("/jobs").raise_for_status().json()
    assert {job["id"] for job in after} - jobs, "no request reached a handler"
    plural = {"study": "studies", "advice": "advice"}
    for kind, item in doomed.items():
        refusal(server, server.api.get(f"/{plural.get(kind, f'{kind}s')}/{item['id']}"), 404)
        assert not (server.data / "files" / item["id"]).exists()
    for job in after:
        server.api.post(f"/jobs/{job['id']}/cancel")
    after = server.api.get("/jobs").json()
    assert not [job for job in after if job["error"] and job["error"]["code"] == "internal"]
