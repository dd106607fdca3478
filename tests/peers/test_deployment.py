"""What is under deploy/ and helm/, against the real tools."""

import json
import os
import re
import subprocess
import sys
import urllib.parse
import urllib.request
from pathlib import Path

import jsonschema
import kubernetes_validate
import openapi_spec_validator
import pytest
import yaml
from rig import BINARY, ROOT, free_port, heatgate, until

CHART = ROOT / "helm/heatgate"
VALUES = [CHART / "values.yaml", *sorted(CHART.glob("ci/*.yaml"))]
KUBERNETES = "1.32"


def run(*command, status=0):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def fetch(address):
    with urllib.request.urlopen(address) as response:
        return json.load(response)


def test_every_alert_has_a_passing_unit_test_and_says_what_to_do():
    run("promtool", "test", "rules", ROOT / "deploy/prometheus/alerts.test.yaml")
    run("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yaml")
    tests = (ROOT / "deploy/prometheus/alerts.test.yaml").read_text()
    for rule in yaml.safe_load((ROOT / "deploy/prometheus/alerts.yaml").read_text())["groups"][0]["rules"]:
        assert f"- alertname: {rule['alert']}\n" in tests and rule["annotations"]["action"]


def test_every_dashboard_query_and_every_alerts_metric_has_data_in_a_real_prometheus(rig, demo):
    port, config = free_port(), rig.folder / "prometheus.yaml"
    # The demo has no Sparkplug.
    edge = rig.gateway(mqtt={"url": f"mqtt://127.0.0.1:{rig.mosquitto()}", "sparkplug": {"group": "heating"}})
    scrape = {
        "job_name": "heatgate",
        "scrape_interval": "1s",
        "static_configs": [{"targets": [urllib.parse.urlparse(demo[1]).netloc, f"127.0.0.1:{edge.http}"]}],
    }
    config.write_text(json.dumps({"scrape_configs": [scrape]}))
    rig.spawn(
        "prometheus",
        "prometheus",
        f"--config.file={config}",
        f"--web.listen-address=127.0.0.1:{port}",
        f"--storage.tsdb.path={rig.folder}/tsdb",
    )
    queries = re.findall(r"heatgate_\w+", (ROOT / "deploy/prometheus/alerts.yaml").read_text())
    for path in ROOT.glob("deploy/grafana/dashboards/*.json"):
        dashboard = json.loads(path.read_text())
        assert {panel["type"] for panel in dashboard["panels"]} <= {"stat", "table", "timeseries"}
        queries += [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
        variables = [variable["query"] for variable in dashboard["templating"]["list"] if variable["type"] == "query"]
        queries += [re.sub(r"label_values\((\w+), (\w+)\)", r'\1{\2!=""}', variable) for variable in variables]
    assert len(queries) > 50
    for query in queries:
        filled = query.replace("$instance", ".*").replace("$__rate_interval", "1m")
        filled = filled.replace("${meter:doublequote}", '"boiler-house"')
        address = f"http://127.0.0.1:{port}/api/v1/query?{urllib.parse.urlencode({'query': filled})}"
        until(
            lambda address=address: [
                sample for sample in fetch(address)["data"]["result"] if sample["value"][1] != "NaN"
            ],
            60,
        )


def test_the_openapi_document_is_valid_and_the_api_keeps_to_it(demo):
    document = fetch(demo[1] + "api/v1/openapi.json")
    openapi_spec_validator.validate(document)
    checked = 0
    for path, operations in document["paths"].items():
        reading = operations.get("get", {"security": None})
        if "security" not in reading and (
            media := reading["responses"]["200"].get("content", {}).get("application/json")
        ):
            answer = fetch(demo[1] + path[1:].format(name="house-14", kind="daily"))
            jsonschema.validate(answer, media["schema"] | {"components": document["components"]})
            checked += 1
    assert checked == 8


def rendered(*arguments):
    return [
        item
        for item in yaml.safe_load_all(
            run("helm", "template", "city", CHART, "--kube-version", KUBERNETES, *arguments).stdout
        )
        if item
    ]


def mount(objects, folder):
    """Lays out the configuration's volume, as the kubelet would."""
    maps = {item["metadata"]["name"]: item["data"] for item in objects if item["kind"] == "ConfigMap"}
    [pod] = [item["spec"]["template"]["spec"] for item in objects if item["kind"] == "StatefulSet"]
    for source in pod["volumes"][0]["projected"]["sources"]:
        data = maps[source["configMap"]["name"]]
        assert all(re.fullmatch(r"[-._a-zA-Z0-9]+", key) for key in data)
        assert sum(len(key) + len(text.encode()) for key, text in data.items()) <= 2**20
        for item in source["configMap"]["items"]:
            path = folder / item["path"]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(data[item["key"]])


def test_the_chart_carries_a_large_fleet_files_in_folders_and_links_given_as_urls(tmp_path):
    def link(number):
        return f"tcp://10.0.{number // 250}.{number % 250 + 1}:502"

    meters = [{"name": f"дом {n}", "driver": "tvk", "link": link(n), "address": 1} for n in range(15_000)]
    meters.append({"name": "calls", "driver": "tvk", "link": "rtu+listen://0.0.0.0:5031", "caller": "7", "address": 1})
    rows = [f"дом {n},tvk,{link(n)},1," for n in range(15_000, 45_000)]
    rows.append("calls too,tvk,ascii+listen://0.0.0.0:5032,1,8")
    files = {"lists/meters.csv": "\n".join(["name,driver,link,address,caller", *rows])}
    values = tmp_path / "values.json"
    values.write_text(json.dumps({"config": {"meters": meters, "meters_file": "lists/meters.csv"}, "files": files}))
    objects = rendered("-f", values)
    mount(objects, tmp_path / "etc")
    checked = heatgate("check", "-c", tmp_path / "etc/heatgate.yaml", env=os.environ | {"HEATGATE_SHARD": "0"})
    assert "meters: 45002" in checked.stdout
    [callers] = [item for item in objects if item["metadata"]["name"].endswith("-0-callers")]
    assert [port["port"] for port in callers["spec"]["ports"]] == [5031, 5032]


def test_dashboards_quote_a_meters_name_and_allow_for_slow_scrapes():
    for path in ROOT.glob("deploy/grafana/dashboards/*.json"):
        for panel in json.loads(path.read_text())["panels"]:
            queries = " ".join(target["expr"] for target in panel["targets"])
            assert "$meter" not in queries
            assert "$__rate_interval" not in queries or panel["interval"] == "1m"


@pytest.mark.parametrize("values", VALUES, ids=lambda path: path.name)
def test_the_chart_renders_valid_objects_and_a_valid_configuration(tmp_path, values):
    run("helm", "lint", "--strict", CHART, "--kube-version", KUBERNETES, "-f", values)
    objects = rendered("-f", values)
    for item in objects:
        if not item["apiVersion"].startswith("monitoring.coreos.com"):
            kubernetes_validate.validate(item, KUBERNETES, strict=True)
    mount(objects, tmp_path)
    checked = heatgate(
        "check",
        "-c",
        tmp_path / "heatgate.yaml",
        env=os.environ | {"HEATGATE_SHARD": "0", "HEATGATE_TOKEN": "a", "MQTT_PASSWORD": "b"},
    )
    assert "meters: 0" not in checked.stdout and checked.stderr == ""


def test_each_pod_has_its_own_services_and_monitoring_has_one_source():
    objects = {
        (item["kind"], item["metadata"]["name"].removeprefix("city-heatgate")): item
        for item in rendered("-f", CHART / "ci/sharded-values.yaml")
    }

    def ports(name):
        return [(port.get("protocol", "TCP"), port["port"]) for port in objects["Service", name]["spec"]["ports"]]

    assert ports("-1-callers") == [("UDP", port) for port in (5030, 5100, 5101, 5102)]
    assert (ports("-2-callers"), ports("-0-modbus"), ("Service", "-0-callers") in objects) == (
        [("TCP", 5031)],
        [("TCP", 502), ("TCP", 5021)],
        False,
    )
    assert objects["Service", "-2-http"]["spec"]["selector"]["statefulset.kubernetes.io/pod-name"] == "city-heatgate-2"
    assert objects["PrometheusRule", ""]["spec"] == yaml.safe_load((ROOT / "deploy/prometheus/alerts.yaml").read_text())
    assert objects["ConfigMap", "-dashboards"]["data"] == {
        f"heatgate-{path.name}": path.read_text() for path in ROOT.glob("deploy/grafana/dashboards/*")
    }


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("replicas=2", 'link "modems" has shard 2'),
        ("replica=3", "replica"),
        ("serial.hostPaths={/dev/ttyS0}", "serial.node"),
    ],
)
def test_the_chart_refuses_wrong_values(change, why):
    assert (
        why
        in run(
            "helm",
            "template",
            CHART,
            "--kube-version",
            KUBERNETES,
            "-f",
            CHART / "ci/sharded-values.yaml",
            "--set",
            change,
            status=1,
        ).stderr
    )


def test_the_charts_default_values_run_simulated_meters(rig):
    objects = {item["kind"]: item for item in rendered()}
    port, config = free_port(), yaml.safe_load(objects["ConfigMap"]["data"]["heatgate.yaml"])
    arguments = objects["StatefulSet"]["spec"]["template"]["spec"]["containers"][1]["args"]
    rig.spawn("simulator", BINARY, *(argument.replace(":4001", f":{port}") for argument in arguments))
    links = json.loads(json.dumps(config["links"]).replace(":4001", f":{port}"))
    rig.gateway(links=links, meters=config["meters"]).wait_online()


def test_the_dockerfile_the_unit_and_the_compose_file(tmp_path):
    run(Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile")
    unit = tmp_path / "heatgate.service"
    unit.write_text((ROOT / "deploy/systemd/heatgate.service").read_text().replace("/usr/bin/heatgate", str(BINARY)))
    assert run("systemd-analyze", "verify", "--man=no", unit).stderr == ""
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    mounted = [
        volume.split(":")[0]
        for service in services.values()
        for volume in service.get("volumes", [])
        if volume.startswith("./")
    ]
    assert len(mounted) == 5 and all((ROOT / "deploy" / path).exists() for path in mounted)
