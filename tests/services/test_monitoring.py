import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from clearbook.services.http.limits import HttpLimits
from clearbook.services.http.monitoring import counter, gauge, monitoring_routes
from clearbook.services.http.server import HttpServer

ODD = 'a "market"\nclearbook_problems 9'


@pytest.fixture
def served():
    problems = []
    metrics = [gauge("head", "The head.", 7), counter("orders", "Orders.", {ODD: 2}, label="market")]
    with HttpServer(
        monitoring_routes(lambda: problems, lambda: metrics), limits=HttpLimits(), on_fault=print
    ) as server:
        yield server.url, problems


def test_health_fails_while_there_is_a_problem(served):
    url, problems = served
    reply = requests.get(f"{url}/health")
    assert (reply.status_code, reply.json()) == (200, {"status": "ok", "problems": []})
    problems.append("it is behind")
    reply = requests.get(f"{url}/health")
    assert (reply.status_code, reply.json()) == (503, {"status": "failing", "problems": ["it is behind"]})


def test_prometheus_reads_the_metrics_and_a_label_stays_text(served):
    url, problems = served
    problems.append("it is behind")
    families = text_string_to_metric_families(requests.get(f"{url}/metrics").text)
    samples = [each[:3] for family in families for each in family.samples if each.name.startswith("clearbook")]
    assert samples == [
        ("clearbook_problems", {}, 1),
        ("clearbook_head", {}, 7),
        ("clearbook_orders_total", {"market": ODD}, 2),
    ]
