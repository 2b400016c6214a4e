"""InfluxQL as Grafana's data source takes it. The SDK has no builder for these queries."""

from typing import Any

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models.dashboard import DataSourceRef

SOURCE = DataSourceRef(type_val="influxdb", uid="strainwatch")

# Grafana has no format that quotes text for InfluxQL, but it can escape any name for a regular expression.
SITE = '"site" =~ /^${site:regex}$/'
GAUGE = SITE + ' AND "gauge" =~ /^${gauge:regex}$/'
NEWEST = "ORDER BY time DESC LIMIT 1"


class Query(Builder[Any]):
    def __init__(self, influxql: str, result_format: str = "table", **options: str | bool) -> None:
        self.model = {"refId": "A", "query": influxql, "rawQuery": True, "resultFormat": result_format, **options}

    def build(self) -> UnknownDataquery:
        return UnknownDataquery(self.model)


def columns(expressions: dict[str, str]) -> str:
    return ", ".join(f'{expression} AS "{name}"' for name, expression in expressions.items())


def curves(measurement: str, where: str, expressions: dict[str, str], by: str = "", fill: str = "none") -> Query:
    """One point for each step of the time axis, however long the range. With `by`, one curve for each of its values."""
    groups = "time($__interval)" + (f', "{by}"' if by else "")
    select = f'SELECT {columns(expressions)} FROM "{measurement}"'
    influxql = f"{select} WHERE {where} AND $timeFilter GROUP BY {groups} fill({fill})"
    return Query(influxql, "time_series", alias=f"$tag_{by}" if by else "$col")


def means(fields: dict[str, str]) -> dict[str, str]:
    return {name: f'mean("{field}")' for name, field in fields.items()}


def limits(where: str) -> Query:
    names = ("critical_below", "warning_below", "warning_above", "critical_above")
    chosen = {name.replace("_", " ").capitalize(): f'"{name}"' for name in names} | {"In the config": '"valid"'}
    return Query(f'SELECT {columns(chosen)} FROM "limits" WHERE {where} AND "valid" = true GROUP BY "gauge" {NEWEST}')
