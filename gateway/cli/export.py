"""`strainwatch export`"""

from collections.abc import Iterator
from itertools import repeat
from typing import Annotated, Any

from typer import Option

from gateway.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    DataDirOption,
    Format,
    FormatOption,
    GaugesOption,
    moment_ms,
    stored,
)
from gateway.cli.preprocessing import COLUMNS, DailyOption, Preprocessing, ResampleOption, SmoothOption
from gateway.cli.tables import emit
from gateway.clock import BEGINNING_MS, END_MS, iso
from gateway.quality import QUALITY_NAMES
from gateway.store import results
from models.arrays import Records

_NUMBERS = (*results.MEASURED, "filtered_ue", "filtered_sd_ue", "elastic_ue", "creep_ue", "shrinkage_ue")
_FACTORS = tuple(name for name in results.ESTIMATED if name not in _NUMBERS)
_PIECE_ROWS = 10_000


def export(
    gauge: GaugesOption = None,
    since: Annotated[str | None, Option("--from", metavar="TIME", help="Leave out earlier readings.")] = None,
    until: Annotated[str | None, Option("--to", metavar="TIME", help="Leave out later readings.")] = None,
    smooth: SmoothOption = None,
    resample: ResampleOption = None,
    daily_at: DailyOption = None,
    form: FormatOption = Format.CSV,
    config: ConfigOption = DEFAULT_CONFIG,
    data_dir: DataDirOption = None,
) -> None:
    """Print a row for each reading, gauge by gauge."""
    preprocessing = Preprocessing(smooth, resample, daily_at)
    with stored(config, data_dir) as (site, db):
        names = site.choose("gauge", site.settings.gauges, gauge)
        span = moment_ms(site, "--from", since, BEGINNING_MS), moment_ms(site, "--to", until, END_MS)

        def every_row() -> Iterator[tuple[Any, ...]]:
            for name in names:
                with db.transaction(write=False):
                    rows = results.read(db, name, *span)
                if preprocessing.asked:
                    time_ms, values = preprocessing.apply(rows, site.zone)
                    yield from zip(map(iso, time_ms.tolist()), repeat(name), *(values.round(5) + 0.0).tolist())
                    continue
                for start in range(0, len(rows), _PIECE_ROWS):
                    yield from _cells(name, rows[start : start + _PIECE_ROWS])

        columns = COLUMNS if preprocessing.asked else (*_NUMBERS, "quality", *_FACTORS)
        emit(("time", "gauge", *columns), every_row(), form)


def _cells(gauge: str, rows: Records) -> Iterator[tuple[Any, ...]]:
    numbers = {name: column.tolist() for name, column in results.rounded(rows).items()}
    return zip(
        map(iso, rows["time_ms"].tolist()),
        repeat(gauge),
        *(numbers[name] for name in _NUMBERS),
        (QUALITY_NAMES[code] for code in rows["quality"].tolist()),
        *(numbers[name] for name in _FACTORS),
        strict=False,
    )
