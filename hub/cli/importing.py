"""`amlhub import`: one file after another, with progress, rejections and a summary for whoever runs it."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import typer
from pydantic import ValidationError
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from hub.cli.opening import chosen_institution, open_hub, operator_name
from hub.cli.options import DEFAULT_CONFIG, CommandError
from hub.config import load_config
from hub.config.connections import SHARED_SOURCE
from hub.domain.base import describe_problems
from hub.domain.identity import HUB_SOURCE
from hub.imports import leases
from hub.imports.archives import MOST_FILES, is_clutter
from hub.imports.dry_run import DryRun
from hub.imports.jobs import accept
from hub.imports.reading import Tally, Watcher, suggested_mapping
from hub.imports.running import run_import, tune_process
from hub.sdk import Rejected, UnreadableFile
from hub.sdk.discovery import check_options
from hub.sdk.import_options import ImportOptions

_MAPPING_CHARACTERS = 1_000_000
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

_Take = Callable[[Path, BinaryIO, Watcher], Tally]


def checked_options(given: Mapping[str, object]) -> ImportOptions:
    try:
        check_options(options := ImportOptions.model_validate(given))
    except UnreadableFile as error:
        raise CommandError(_printable(str(error))) from None
    except ValidationError as error:
        named = [{**each, "loc": [f"--{each['loc'][0]}".replace("_", "-")]} for each in error.errors()]
        raise CommandError(describe_problems(named)) from None
    return options


def mapping_text(path_or_name: str) -> str:
    try:
        with Path(path_or_name).open(encoding="utf-8-sig") as file:
            return file.read(_MAPPING_CHARACTERS)
    except (FileNotFoundError, IsADirectoryError):
        if re.fullmatch(r"[\w-]+", path_or_name):
            return path_or_name
        raise CommandError(f"--mapping: {path_or_name}: no such file") from None
    except OSError as error:
        raise CommandError(f"--mapping: {path_or_name}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise CommandError(f"--mapping: {path_or_name} must be saved as UTF-8") from None


def print_files(paths: Sequence[Path], options: ImportOptions, config_path: Path, institution: str | None) -> bool:
    options = _with_defaults(options, config_path, institution)
    # Buffered, whatever PYTHONUNBUFFERED says.
    with open(sys.stdout.fileno(), "wb", closefd=False) as out, closing(DryRun(options, out)) as run:
        return _take_each(paths, lambda path, file, watch: run.read(file, watch), is_dry=True)


def print_mapping(paths: Sequence[Path], options: ImportOptions, config_path: Path, institution: str | None) -> None:
    if len(paths) > 1:
        raise CommandError("--suggest-mapping takes one file")
    path = _files_in(paths)[0]
    with TemporaryFile() as file:
        try:
            if why := _copy(path, file):
                raise UnreadableFile(why)
            text = suggested_mapping(file, _with_defaults(options, config_path, institution))
        except UnreadableFile as error:
            raise CommandError(_printable(f"{path}: {error}")) from None
    for line in text.rstrip("\n").split("\n"):
        _say(line, err=False)


def _with_defaults(options: ImportOptions, config_path: Path, institution: str | None) -> ImportOptions:
    if institution or config_path != DEFAULT_CONFIG or config_path.exists():
        config = load_config(config_path)
        if institution or len(config.institutions) == 1:
            own = config.institutions[chosen_institution(config, institution)]
            return options.at(own.timezone, own.currency)
    return options


def _files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the files in it and beneath it, in order of name. Empty ones are only markers."""
    found = []
    for path in paths:
        inside = (each for each in path.rglob("*") if each.is_file() and not is_clutter(str(each.relative_to(path))))
        own = [*islice(filter(os.path.getsize, inside), MOST_FILES + 1)] if path.is_dir() else []
        if len(own) > MOST_FILES:
            raise CommandError(f"{path}: the folder holds more than {MOST_FILES:,} files")
        found += sorted(own) or [path]
    return found


def store_files(
    paths: Sequence[Path], options: ImportOptions, config_path: Path, data_dir: Path, institution: str | None
) -> bool:
    with open_hub(config_path, data_dir) as hub:
        owner = chosen_institution(hub.config, institution)
        if options.source in (HUB_SOURCE, SHARED_SOURCE) or options.source in hub.config.connections:
            raise CommandError(f"--source: {options.source} is the name of a connection, or of the hub itself")

        def take(path: Path, file: BinaryIO, watch: Watcher) -> Tally:
            with hub.unit(owner) as unit:
                job = leases.take(
                    unit, accept(unit, owner, operator_name(), path.name, file, options, background=False).id
                )
            try:
                with leases.renewing(hub, job):
                    return run_import(hub, job, file, watch)
            except leases.LeaseLost as error:
                raise CommandError(f"{path}: {error}") from None

        return _take_each(paths, take, is_dry=False)


def _take_each(paths: Sequence[Path], take: _Take, *, is_dry: bool) -> bool:
    """Returns whether every row of every file went in."""
    tune_process()
    tallies, paths = [], _files_in(paths)
    for path in paths:
        with TemporaryFile() as file:
            if why := _copy(path, file):
                tally = Tally(error=why)
            else:
                with _watching(path, file, is_dry=is_dry) as watch:
                    tally = take(path, file, watch)
        if tally.error:
            _say(f"error: {path}: {tally.error}", err=True)
        if tally.read or not tally.error:
            _summarise(str(path), tally, is_dry=is_dry)
        for notice in tally.notices:
            _say(f"note: {path}: {notice}", err=is_dry)
        tallies.append(tally)
    total = Tally(
        sum(it.stored for it in tallies), sum(it.duplicate for it in tallies), sum(it.rejected for it in tallies)
    )
    failed = sum(bool(it.error) for it in tallies)
    if len(paths) > 1:
        _summarise(f"{len(paths)} files" + (f", {failed} of them failed" if failed else ""), total, is_dry=is_dry)
    return not (failed or total.rejected)


def _copy(path: Path, copy: BinaryIO) -> str | None:
    """Formats read a file more than once, which a pipe does not allow and a growing file would spoil."""
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            shutil.copyfileobj(file, copy)
        copy.flush()
    except IsADirectoryError:
        return "the folder holds no file with anything in it"
    except OSError as error:
        return str(error.strerror)
    return None


@contextmanager
def _watching(path: Path, file: BinaryIO, *, is_dry: bool) -> Iterator[Watcher]:
    is_hidden = not sys.stderr.isatty() or (is_dry and sys.stdout.isatty())
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=is_hidden) as progress:
        name = _printable(path.name)
        bar = progress.add_task(name, total=file.tell())

        def watch(tally: Tally, rejected: Sequence[Rejected]) -> None:
            for each in rejected:
                _say(f"rejected: {path}: {each.place}: {each.reason}", err=True)
            position = os.lseek(file.fileno(), 0, os.SEEK_CUR)  # another thread is reading `file`
            progress.update(bar, completed=position, description=f"{name}: {tally.read:,} rows")

        yield watch


def _summarise(label: str, tally: Tally, *, is_dry: bool) -> None:
    fates = f"{tally.stored} printed" if is_dry else f"{tally.stored} stored, {tally.duplicate} duplicate"
    _say(f"{label}: {tally.read} read, {fates}, {tally.rejected} rejected", err=is_dry)


def _say(line: str, *, err: bool) -> None:
    typer.echo(_printable(line), file=sys.stderr if err else sys.stdout)


def _printable(text: str) -> str:
    """A file's name and content must not steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
