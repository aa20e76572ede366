"""An overview as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from .source import Source

_SIGNALLING = {
    "messages": ("fusion_messages", "Messages between actors."),
    "bytes": ("fusion_message_bytes", "Bytes of those messages."),
    "interactions": ("fusion_interactions", "Requests and notices."),
    "doi_s": ("fusion_doi_seconds", "Modelled delay of the interactions."),
    "ecoi_j": ("fusion_ecoi_joules", "Modelled energy of the interactions."),
    "doi_measured_s": ("fusion_doi_measured_seconds", "Measured delay of the interactions."),
    "ecoi_measured_j": (
        "fusion_ecoi_measured_joules",
        "Energy of the interactions, by their measured delay.",
    ),
}


class RunCollector(Collector):
    """Reads its source anew for each scrape."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def collect(self) -> Iterator[Metric]:
        overview = self._source.overview()
        running = overview is not None and overview.state == "running"
        yield GaugeMetricFamily("fusion_running", "Whether a run is under way.", running)
        if overview is None:
            return
        yield GaugeMetricFamily("fusion_round", "The round under way, or the last one.", overview.round)
        for field, (name, meaning) in _SIGNALLING.items():
            family = CounterMetricFamily(name, meaning, labels=("stage", "kind", "role"))
            for row in overview.kinds:
                family.add_metric((row.stage, row.kind, row.role), getattr(row, field))
            yield family
        if overview.day:
            for name in ("handovers", "flights"):
                meaning = f"The {name} of the finished rounds."
                yield CounterMetricFamily(f"fusion_{name}", meaning, overview.outcome[name])
        if service := overview.service:
            yield GaugeMetricFamily("fusion_clients", "Clients that are connected.", service.clients)
            tasks = CounterMetricFamily(
                "fusion_tasks", "Real tasks that providers answered.", labels=("outcome",)
            )
            for outcome in ("done", "failed", "refused"):
                tasks.add_metric((outcome,), service.tasks[outcome])
            yield tasks
            yield CounterMetricFamily("fusion_task_bytes", "Input of those that ran.", service.tasks["bytes"])
            yield CounterMetricFamily(
                "fusion_contracts", "Of the finished rounds.", overview.outcome["contracts"]
            )
        yield CounterMetricFamily("fusion_publishes", "MQTT publishes of every kind.", overview.publishes)
        overhead = CounterMetricFamily("fusion_overhead", "Acks, retries and drops.", labels=("cause",))
        for cause, count in overview.overhead.items():
            overhead.add_metric((cause,), count)
        yield overhead
        hosts = GaugeMetricFamily("fusion_host_up", "Whether the conductor hears a host.", labels=("host",))
        for host, up in overview.hosts.items():
            hosts.add_metric((host,), up)
        yield hosts
