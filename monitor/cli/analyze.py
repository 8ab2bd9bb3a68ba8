"""The flags of `analyze`."""

import inspect
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from monitor.cli.options import FormatOption
from monitor.cli.output import say
from monitor.cli.report import form_of
from monitor.domain.records import FLAGS
from monitor.errors import SourceError, UsageError

_COLUMN_FLAGS = FLAGS | {
    "gaps": "No dates: hours since the last failure.",
    "age": "No dates: the asset's hours at each failure.",
    "date": "Warranty by period: its date or number.",
    "sold": "Warranty by period: units sold.",
    "claims": "Warranty by period: claims made.",
}


def _rows(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN=VALUE", help=f"{meaning} May be repeated.")


def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file or a workbook.")],
    format: FormatOption = None,
    output: Annotated[Path | None, typer.Option(help="Also write a report: .pdf or .html.")] = None,
    write_config: Annotated[
        Path | None, typer.Option(help="Also write a configuration that reads the file this way.")
    ] = None,
    period: Annotated[str | None, typer.Option(help="day, week, month or quarter.")] = None,
    length: Annotated[int | None, typer.Option(help="Warranty: the periods of cover.")] = None,
    cost_per_claim: Annotated[
        float | None, typer.Option(help="Warranty: for claims that have no cost.")
    ] = None,
    keep: Annotated[list[str] | None, _rows("Read only such rows.")] = None,
    drop: Annotated[list[str] | None, _rows("Leave out such rows.")] = None,
    keep_planned: Annotated[
        bool, typer.Option("--keep-planned", help="Count planned work as failures too.")
    ] = False,
    first_age: Annotated[
        int | None,
        typer.Option(help="Nevada chart: 0 if claims begin in the period of sale, or 1."),
    ] = None,
    cumulative: Annotated[
        bool | None, typer.Option(help="Nevada chart: whether claims are running totals.")
    ] = None,
    swapped_dates: Annotated[
        bool | None, typer.Option(help="Whether Excel swapped day and month in its date cells.")
    ] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    downtime_unit: Annotated[
        str | None, typer.Option(help="seconds, minutes, hours or days.")
    ] = None,
    delimiter: Annotated[str | None, typer.Option(help="What separates the cells.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250 or cp932.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    timezone: Annotated[str, typer.Option(help="Of times that name no zone.")] = "UTC",
    observed_from: Annotated[
        str | None, typer.Option(metavar="DATE", help="When record keeping began.")
    ] = None,
    merge_within: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Failures this close are one, such as 2h.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: the file's last record.")
    ] = None,
    config: Annotated[Path | None, typer.Option(hidden=True)] = None,
    **columns: list[str] | None,
) -> None:
    """Analyse one file, with no configuration and no store."""
    from monitor.cli.first_look import Outputs, look
    from monitor.sources.autodetect.flags import Hints

    if output is not None:
        form_of(output)
    if not file.is_file():
        raise UsageError(f"there is no file {file}")
    if config is not None:
        say("note: analyze reads no configuration; --write-config writes one")
    if write_config is not None and write_config.exists():
        raise UsageError(f"{write_config} exists and is left alone; name another file")
    reading = {
        **{"date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet},
        **{"delimiter": delimiter, "downtime_unit": downtime_unit, "first_age": first_age},
        **{"cumulative": cumulative, "swapped_dates": swapped_dates},
    }
    hints = Hints(
        columns={flag[:-1]: list(filter(None, each)) for flag, each in columns.items() if each},
        keep=_values(keep, "--keep"),
        drop=_values(drop, "--drop"),
        reading={key: value for key, value in reading.items() if value not in (None, "")},
        period=period,
        keep_planned=keep_planned,
    )
    tables = {
        "timezone": timezone,
        "analysis": {"observed_from": observed_from, "merge_within": merge_within},
        "warranty": {"length": length, "cost_per_claim": cost_per_claim},
    }
    try:
        with TemporaryDirectory(prefix="monitor-") as scratch:
            look(file, hints, tables, Path(scratch), as_of, Outputs(format, output, write_config))
    except SourceError as error:
        raise UsageError(str(error)) from None


def _with_column_flags(signature: inspect.Signature) -> inspect.Signature:
    """Typer takes options from the signature. The underscore lets `class` be a parameter."""
    parameters = list(signature.parameters.values())[:-1]
    for name, meaning in _COLUMN_FLAGS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar="COLUMN", help=meaning)
        flag = parameters[-1].replace(name=f"{name}_", annotation=Annotated[list[str], option])
        parameters.append(flag)
    return signature.replace(parameters=parameters)


analyze.__signature__ = _with_column_flags(inspect.signature(analyze))  # type: ignore[attr-defined]


def _values(pairs: list[str] | None, flag: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for pair in pairs or ():
        heading, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"{flag} takes COLUMN=VALUE, not {pair!r}")
        values.setdefault(heading, []).append(value)
    return values
