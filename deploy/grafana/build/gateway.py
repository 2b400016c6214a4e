"""The health of the loggers and of the gateway itself."""

from grafana_foundation_sdk.builders import dashboard, table

from deploy.grafana.build import panels
from deploy.grafana.build.panels import chart
from deploy.grafana.build.queries import NEWEST, SITE, Query, columns, curves

_LOGGERS, _GATEWAY = f"{SITE} AND \"logger\" != ''", f"{SITE} AND \"logger\" = ''"


def build() -> dashboard.Dashboard:
    disk = _own({"Free": 'min("disk_free_mb")', "Store": 'max("store_mb")', "Memory": 'max("memory_mb")'})
    faults = _own({"Quarantined": 'max("quarantined")', "Crashes": 'max("crashes")'})
    backlog = _own({"Backlog": 'max("backlog")'})
    return (
        panels.board("Gateway", "now-7d")
        .with_panel(_loggers())
        .with_panel(chart("Batteries", "Of the loggers that report one.", "volt", _each('min("battery_v")')))
        .with_panel(chart("Data age", "Of each logger's newest record.", "s", _each('max("age_s")')))
        .with_panel(chart("Backlog", "What waits in the store for delivery.", "short", backlog).span(8))
        .with_panel(chart("Disk and memory", "Free space is that of the data folder.", "decmbytes", disk).span(8))
        .with_panel(chart("Quarantine and crashes", "See `strainwatch quarantine`.", "short", faults).span(8))
    )


def _each(expression: str) -> Query:
    return curves("health", _LOGGERS, {"Value": expression}, by="logger", fill="null")


def _own(expressions: dict[str, str]) -> Query:
    return curves("health", _GATEWAY, expressions, fill="null")


def _loggers() -> table.Panel:
    fields = {
        "Readable": ("readable", panels.coloured({"true": ("yes", "green"), "false": ("no", "red")})),
        "Data age then": ("age_s", {"unit": "s"}),
        "Battery": ("battery_v", {"unit": "volt"}),
        "Temperature": ("temperature_c", {"unit": "celsius"}),
        "Clock ahead by": ("clock_error_s", {"unit": "s"}),
        "Quarantined": ("quarantined", {"unit": "short"}),
    }
    chosen = columns({name: f'"{field}"' for name, (field, _) in fields.items()})
    query = Query(f'SELECT {chosen} FROM "health" WHERE {_LOGGERS} AND $timeFilter GROUP BY "logger" {NEWEST}')
    panel = panels.listing("Loggers", "The gateway's last report on each within the time range.", query)
    panels.age(panel, "Reported")
    for name, (_, settings) in fields.items():
        panels.style(panel, name, settings)
    return panel
