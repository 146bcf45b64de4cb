"""Importing files."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir, InstitutionId

app = typer.Typer()


@app.command("import")
def import_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", readable=False, help="Or a folder. - is standard input.")
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the records as JSON Lines; store nothing.")] = False,
    suggest_mapping: Annotated[
        bool, typer.Option("--suggest-mapping", help="Print a mapping for this table to start from; store nothing.")
    ] = False,
    history: Annotated[bool, typer.Option("--history", help="Past data: set off no real-time vendor.")] = False,
    institution: InstitutionId = None,
    source: Annotated[str, typer.Option(help="Keeps apart two of your systems that use the same ids.")] = "core",
    record_type: Annotated[str | None, typer.Option("--type", help="actor, account, transaction or alert.")] = None,
    mapping: Annotated[str | None, typer.Option(help="A mapping file, or the name of a shipped one.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as utf-8 or cp1252.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="What separates the cells.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy or mdy: how to read 03/04/2026.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, . or ,")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    timezone: Annotated[str | None, typer.Option(help="For times without one. Default: the institution's.")] = None,
    currency: Annotated[str | None, typer.Option(help="For amounts without one. Default: the institution's.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Import ISO 20022, SWIFT MT, CSV, xlsx or JSON files, also packed. The exit status is 1 if any row is rejected."""
    gc.disable()  # until the first file: loading modules leaves little garbage, and looking for it slows the start
    from hub.cli.importing import checked_options, mapping_text, print_files, print_mapping, store_files

    options = checked_options(
        {
            "source": source,
            "history": history,
            "type": record_type,
            "mapping": mapping and mapping_text(mapping),
            "encoding": encoding,
            "delimiter": delimiter,
            "date_order": date_order,
            "decimal": decimal,
            "sheet": sheet,
            "timezone": timezone,
            "currency": currency and currency.upper(),
        }
    )
    if suggest_mapping:
        print_mapping(files, options, config, institution)
        return
    if dry_run:
        is_clean = print_files(files, options, config, institution)
    else:
        is_clean = store_files(files, options, config, data_dir, institution)
    raise typer.Exit(0 if is_clean else 1)
