"""What a network remembers from month to month, and edits to it."""

from concurrent.futures import ThreadPoolExecutor

from api_steps import NETWORK, SAMPLES, STEADY, finished, refusal, start, table


def test_simultaneous_changes_are_both_kept_or_one_is_refused(server, network):
    def together(*changes):
        with ThreadPoolExecutor() as pool:
            return list(pool.map(lambda change: server.api.patch(route, json=change), changes))

    route = "/campaigns/" + table(server, network, SAMPLES.read_text(encoding="utf-8")).json()["id"]
    for turn in range(5):
        node, conditions = f"J{turn + 1}", {"temperature_c": turn}
        answers = together({"sites": {"J12": node}}, {"name": str(turn)}, {"conditions": conditions})
        assert [each.status_code for each in answers] == [200] * 3
        now = server.api.get(route).json()
        assert (now["name"], now["conditions"]["temperature_c"]) == (str(turn), turn)
        assert {each["site"]: each["node"] for each in now["sites"]}["J12"] == node
    answers = together(*({"name": name, "revision": now["revision"]} for name in "ab"))
    kept, refused = sorted(answers, key=lambda each: each.status_code)
    assert refusal(server, refused, 409)["code"] == "conflict"
    assert server.api.get(route).json()["name"] == kept.json()["name"]
    route = f"/networks/{server.upload(NETWORK)['id']}"
    assert [each.status_code for each in together({"crs": "EPSG:27700"}, {"name": "new"})] == [200] * 2
    assert server.api.get(route).json().items() >= {"crs": "EPSG:27700", "name": "new"}.items()


def test_sites_are_matched_once_for_every_table(server):
    network, text = server.upload(NETWORK), "site,chlorine\n=1+1,0.4\n学校,0.3\nJ12,0.5\n"
    route, first = f"/networks/{network['id']}/sites", table(server, network, text).json()
    assert first["samples"] == 1
    sites = {"file": ("sites.csv", "site,node,purpose\n学校,J18,By-products\nLost,nowhere,\n".encode())}
    read = server.api.post(f"{route}/table", files=sites).json()
    assert read["sites"] == [{"name": "学校", "node": "J18", "purpose": "By-products"}]
    assert "nowhere" in read["notices"][0]["message"]
    refusal(server, server.api.patch(route, json={"sites": {"=1+1": {"node": "nowhere"}}}), 422)
    server.api.patch(f"/campaigns/{first['id']}", json={"sites": {"=1+1": "J27"}}).raise_for_status()
    second = table(server, network, text).json()
    assert (second["samples"], second["notices"]) == (3, [])
    server.api.patch(route, json={"sites": {"=1+1": {"node": "J28"}, "学校": None}}).raise_for_status()
    for campaign in server.api.get(f"/networks/{network['id']}/campaigns").json():
        assert [each["node"] for each in campaign["sites"]] == ["J28", None, "J12"]


def test_corrections_serve_the_next_table_of_that_form_only(server):
    network, text = server.upload(NETWORK), "site,date,free chlorine,total chlorine\nJ12,2026-{}-20,0.4,0.6\n"
    refusal(server, table(server, network, text.format("01")), 422)
    asked = table(server, network, text.format("01"), ask="true").json()
    route, (question,) = f"/campaigns/{asked['id']}", asked["account"]["questions"]
    total = next(each["settings"] for each in question["choices"] if "total" in each["label"])
    assert server.api.patch(route, json={"answers": total}).json()["problem"] is None
    later = table(server, network, text.format("02")).json()
    assert later["recalled"] and later["preview"][0]["chlorine_mg_l"] == 0.6
    refusal(server, table(server, network, text.format("02").replace("site", "node")), 422)
    refusal(server, server.api.patch(route, json={"answers": ["corrections=/a/file"]}), 422)
    assert server.api.patch(route, json={"reading": {}}).json()["problem"]
    refusal(server, table(server, network, text.format("03")), 422)


def test_a_review_counts_a_result_above_the_range(server):
    network = server.upload(NETWORK)
    sites = {"School": {"node": "J28"}, "Park": {"node": "J20"}}
    assert server.api.patch(f"/networks/{network['id']}/sites", json={"sites": sites}).is_success
    alone = table(server, server.upload(NETWORK), "site,date,thm_ug_l\nJ12,2026-01-20,> 120\n").json()
    assert alone["notes"][0] == "Read 1 over-range result at 1 site, 2026-01-20."
    table(server, network, "site,date,thm_ug_l\nJ12,2026-01-20,40\nSchool,2026-01-20,> 120\nPark,2026-01-20,spilt\n")
    started = server.api.post(f"/networks/{network['id']}/reviews", json={"settings": STEADY, "rules": "uk"})
    summary = finished(server, started.json())["summary"]
    (verdict,) = summary["compliance"]
    assert (verdict["exceeded"], verdict["value"], verdict["at_least"]) == (["School"], 120, True)
    assert {each["site"]: each["node"] for each in summary["sites"]} == {"J12": "J12", "School": "J28"}
    assert "unknown-sites" not in [each["code"] for each in summary["notices"]]


def test_deleting_a_result_or_a_campaign(server, network):
    made = {
        "runs": finished(server, start(server, network, STEADY)),
        "campaigns": server.upload(SAMPLES, f"/networks/{network['id']}/campaigns"),
    }
    for kind, item in made.items():
        assert server.api.delete(f"/{kind}/{item['id']}").status_code == 204
        refusal(server, server.api.get(f"/{kind}/{item['id']}"), 404)
        assert not (server.data / "files" / item["id"]).exists()


def test_a_review_keeps_the_studys_rules_and_names_a_waiting_table(server):
    network = server.upload(NETWORK)
    route, readings = f"/networks/{network['id']}", "hour,chlorine_mg_l\n0,1\n12,0.8\n24,0.6\n48,0.4\n72,0.2\n"
    server.api.post(f"{route}/studies", files={"file": ("a.toml", b'limits = "japan"')}).raise_for_status()
    server.api.post(f"{route}/bottles", files={"file": ("jar.csv", readings.encode())}).raise_for_status()
    table(server, network, "site,date,chlorine\nJ12,2026-01-20,0.4\n")
    table(server, network, "site,date,free chlorine,total chlorine\nJ12,2026-02-20,0.01,0.6\n", ask="true")
    summary = finished(server, server.api.post(f"{route}/reviews", json={"settings": STEADY}).json())["summary"]
    (waiting,) = (each for each in summary["notices"] if each["code"] == "tables-waiting")
    assert summary["rules"]["title"] == "Japan" and waiting["message"] in summary["points"]
    assert not server.api.get(f"{route}/status").json()["is_due"]


def test_an_old_revision_cannot_undo_a_change_of_the_register(server):
    network = server.upload(NETWORK)
    route = "/campaigns/" + table(server, network, "site,chlorine\nSchool,0.4\nJ12,0.5\n").json()["id"]
    seen = server.api.patch(route, json={"sites": {"School": "J6"}}).json()["revision"]
    server.api.patch(f"/networks/{network['id']}/sites", json={"sites": {"School": {"node": "J8"}}}).raise_for_status()
    refusal(server, server.api.patch(route, json={"sites": {"School": "J6"}, "revision": seen}), 409)
