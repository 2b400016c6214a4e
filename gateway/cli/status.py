"""`strainwatch status` and `strainwatch quarantine`"""

import json

from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, DataDirOption, Format, FormatOption
from gateway.cli.tables import emit, emit_named, printable
from gateway.clock import iso, system_clock
from gateway.config.loader import load_site
from gateway.status import snapshot
from gateway.store import quarantine as quarantined
from gateway.store.database import Database

_SECTIONS = {
    "loggers": "Loggers",
    "gauges": "Gauges",
    "alarms": "Active alarms",
    "last_quarantined": "Last quarantined",
}
_SHOWN_CHARACTERS = 80


def status(
    form: FormatOption = Format.TABLE, config: ConfigOption = DEFAULT_CONFIG, data_dir: DataDirOption = None
) -> None:
    """Show each logger, each gauge's last reading and zero, alarms, and what is waiting or set aside."""
    site = load_site(config, data_dir, needs_secrets=False)
    with Database(site.data_dir) as db:
        state = snapshot(site, db, system_clock())
    if form is Format.JSON:
        print(json.dumps(state, indent=2, ensure_ascii=False))
    elif form is Format.CSV:
        loggers = {row["logger"]: row for row in state["loggers"]}
        rows = [row | loggers[site.settings.gauges[row["gauge"]].logger] for row in state["gauges"]]
        emit_named(list(rows[0] if rows else ["gauge"]), rows, form)
    else:
        print(f"Site {site.name} at {state['time']}. The daemon is {state['daemon']}.")
        print(f"Active alarms: {len(state['alarms'])}. Waiting for delivery: {state['backlog']}.", end=" ")
        print(f"In quarantine: {state['quarantined']}{' (see `strainwatch quarantine`)' * bool(state['quarantined'])}.")
        for warning in (*state["delivery_problems"].values(), *state["warnings"]):
            print(f"Warning: {printable(warning)}")
        for key, title in _SECTIONS.items():
            if state[key]:
                print(f"\n{title}")
                emit_named(list(state[key][0]), state[key], form)


def quarantine(
    form: FormatOption = Format.TABLE, config: ConfigOption = DEFAULT_CONFIG, data_dir: DataDirOption = None
) -> None:
    """List the input that could not be used, with the cause. CSV and JSON hold it whole."""
    site = load_site(config, data_dir, needs_secrets=False)
    shown = slice(_SHOWN_CHARACTERS if form is Format.TABLE else None)
    with Database(site.data_dir) as db:
        rows = [
            (
                iso(kept.arrival_ms),
                kept.logger,
                kept.origin,
                kept.cause,
                kept.raw.decode(errors="backslashreplace")[shown],
            )
            for kept in quarantined.latest(db)
        ]
    emit(("arrived", "logger", "origin", "cause", "input"), rows, form)
