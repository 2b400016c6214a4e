"""`strainwatch init`"""

import re
import shlex
from collections.abc import Collection
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, DataDirOption
from gateway.cli.sample import Sample, sample_file, sample_lc2
from gateway.cli.tables import printable
from gateway.config.document import Document
from gateway.config.fields import Surroundings, parse_zone
from gateway.config.guess import guess_gauges
from gateway.config.loader import load_site
from gateway.config.problems import ModelT, Problems
from gateway.config.starter import starter
from gateway.errors import SourceError, UsageError
from gateway.sources.file import FileSettings
from gateway.sources.file_paths import unreadable
from gateway.sources.lc2 import Lc2Settings


def init(
    sample: Annotated[Path | None, Argument(metavar="[FILE]", help="A file that the logger wrote.")] = None,
    port: Annotated[str | None, Option("--port", help="The serial port of an LC-2, in place of a file.")] = None,
    name: Annotated[str, Option("--name", help="The site's name.")] = "my-site",
    timezone: Annotated[str | None, Option("--timezone", help="The zone of the logger's clock.")] = None,
    given: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A key of the logger. It may be repeated.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    data_dir: DataDirOption = None,
) -> None:
    """Write a first config from a sample file or a connected LC-2."""
    if (sample is None) == (port is None):
        raise UsageError("Give a file that the logger wrote, or an LC-2's port, such as --port /dev/ttyUSB0.")
    if config.exists() or config.is_symlink():
        raise UsageError(f"{config} exists already, and is left as it is. Name a new file with -c.")
    zone_name = timezone or _own_zone()
    try:
        zone = parse_zone(zone_name)
    except ValueError as error:
        raise UsageError(f"--timezone: {error}") from None
    folder = config.resolve().parent
    keys = {key: value for key, _, value in (text.partition("=") for text in given or ())}
    if sample:
        path = sample.parent.resolve() / sample.name
        keys = {"type": "file", "path": str(path.relative_to(folder) if path.is_relative_to(folder) else path)} | keys
        found = _look_at(sample, _settings(FileSettings, keys, folder, zone), zone)
    else:
        keys = {"type": "lc2", "port": str(port)} | keys
        found = sample_lc2(_settings(Lc2Settings, keys, folder, zone), zone)
    loggers, gauges = _entries(found, keys)
    if not gauges:
        has = printable(", ".join(column.name for column in found.columns[:12]))
        raise UsageError(f"{sample or port}: none of {has} holds a gauge's readings. Check the file or the wiring.")
    first = starter(name, zone_name, timezone is None, loggers, gauges)
    _write(config, first.text)
    options = f" -c {shlex.quote(str(config))}" * (config != DEFAULT_CONFIG)
    options += f" --data-dir {shlex.quote(str(data_dir))}" * (data_dir is not None)
    print(f"Wrote {config} (loggers: {len(loggers)}, gauges: {len(gauges)}). Check these guesses in it:")
    print(*(f"  - {guess}" for guess in first.guesses), sep="\n")
    print(f"Then `strainwatch check --probe{options}` shows a reading of each gauge.")


def _own_zone() -> str:
    name = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2].removeprefix("Etc/")
    try:
        parse_zone(name if not name.startswith("GMT") else "")  # the sign of Etc/GMT+8 is reversed
    except ValueError:
        return "UTC"
    return name


def _settings(model: type[ModelT], keys: dict[str, str], folder: Path, zone: tzinfo) -> ModelT:
    problems = Problems(Document(folder, sources={(): "--set"}))
    settings = problems.validate(model, keys, ("logger",), Surroundings(folder, zone))
    problems.stop_if_any()
    assert settings
    return settings


def _look_at(path: Path, settings: FileSettings, zone: tzinfo) -> Sample:
    try:
        return sample_file(path, settings, zone)
    except OSError as error:
        raise UsageError(unreadable(path, error)) from None
    except SourceError as error:
        raise UsageError(f"{error}\nGive `init` any setting that the file needs, as in --set date_order=dmy.") from None


def _entries(found: Sample, keys: dict[str, str]) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, str]]]:
    loggers: dict[str, dict[str, Any]] = {}
    gauges: dict[str, dict[str, str]] = {}
    guessed = guess_gauges(found.columns)
    for where in found.groups or [{}]:
        logger = _new_name("".join(where.values()) or "logger1", loggers)
        loggers[logger] = keys | found.keys | ({"where": where} if where else {})
        for gauge in guessed:
            name = re.sub(r"(?i)[(\[].*|^(digits|hz|freq)_|[_ ](digits|hz|freq|ue)$", "", gauge["channel"])
            if not found.gauges:
                gauges[_new_name(f"{logger}-{name}" if where else name, gauges)] = {"logger": logger} | gauge
            for own in found.gauges:
                channels = {key: f"{own}/{column}" for key, column in gauge.items() if key.endswith("channel")}
                new = _new_name(f"{own}-{name}" if len(guessed) > 1 else own, gauges)
                gauges[new] = {"logger": logger} | gauge | channels
    return loggers, gauges


def _new_name(text: str, taken: Collection[str]) -> str:
    name = stem = re.sub(r"[^\w.-]+", "-", text).strip("-") or "gauge"
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}-{number}"
    return name


def _write(config: Path, text: str) -> None:
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise UsageError(f"{config}: {error.strerror}. Name another file with -c.") from None
    try:
        load_site(config)
    except UsageError as error:
        raise UsageError(f"{config} has been written, but needs correcting:\n{error}") from None
