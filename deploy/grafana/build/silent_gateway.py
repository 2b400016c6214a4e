"""The alert rule, in the form of Grafana's provisioning files."""

from typing import Any

from deploy.grafana.build.queries import SOURCE, Query

_DAYS = 30
# Counting with fill(0) keeps a silent site in the answer while others report. The newest step has only just begun,
# so it is averaged with the one before.
_REPORTS = (
    'SELECT moving_average(count("backlog"), 2) AS "reports" FROM "health" '
    f"WHERE \"logger\" = '' AND time > now() - {_DAYS}d AND time <= now() "
    'GROUP BY time(5m), "site" fill(0)'
)


def build() -> dict[str, Any]:
    reports = {
        "refId": "A",
        "datasourceUid": SOURCE.uid,
        "relativeTimeRange": {"from": _DAYS * 86400, "to": 0},
        "model": Query(_REPORTS, "time_series").build(),
    }
    rule = {
        "uid": "strainwatch-silent-gateway",
        "title": "Gateway is silent",
        "condition": "C",
        "data": [
            reports,
            _step("B", type="reduce", expression="A", reducer="last"),
            _step("C", type="threshold", expression="B", conditions=[{"evaluator": {"type": "lt", "params": [0.1]}}]),
        ],
        "for": "5m",
        "noDataState": "Alerting",
        "execErrState": "Error",
        "labels": {"severity": "critical"},
        "annotations": {
            "summary": "A Strainwatch gateway has stopped reporting, so its alarms may not reach you.",
            "description": "Check the site's power and network, then run `strainwatch status` on the gateway.",
        },
    }
    group = {"orgId": 1, "name": "Strainwatch", "folder": "Strainwatch", "interval": "5m", "rules": [rule]}
    return {"apiVersion": 1, "groups": [group]}


def _step(letter: str, **model: Any) -> dict[str, Any]:
    return {"refId": letter, "datasourceUid": "__expr__", "model": {"refId": letter, **model}}
