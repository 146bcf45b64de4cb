"""A drop's table in `hub.toml`."""

import posixpath
import re
import shutil
from datetime import date, time
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hub.sdk import FilePath, ImportOptions, Secret, Settings, Unavailable, Url

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_HOST_KEY = re.compile(r"SHA256:[A-Za-z0-9+/]{43}|(ssh|ecdsa)-[\w@.-]+ AAAA[A-Za-z0-9+/]+=*")


def _directory(info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("directory", "."))


def _need(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ValueError(f"needs a package that is not installed: run pip install 'aml-hub[{extra}]'")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _not_the_key_itself(value: object) -> object:
    if isinstance(value, str) and ("\n" in value or "-----" in value):
        raise ValueError('must be the path of a key file, or "env:NAME", and not the key itself')
    return value


def _host_key(text: str) -> str:
    if found := _HOST_KEY.search(text):
        return found[0]
    raise ValueError('must be the server\'s public key, as "ssh-ed25519 AAAA…", or its fingerprint, as "SHA256:…"')


def _weekday(text: str) -> str:
    for day in WEEKDAYS:
        if text.lower() in (day, day[:3]):
            return day
    raise ValueError("must be a day of the week, such as mon or monday")


def _local_time(value: time) -> time:
    if value.tzinfo:
        raise ValueError("must have no offset: it is read in the institution's zone")
    return value


_Listed = BeforeValidator(_as_list)
_Key = Annotated[Secret | FilePath, Field(union_mode="left_to_right"), BeforeValidator(_not_the_key_itself)]
_Time = Annotated[time, AfterValidator(_local_time)]
_Path = Annotated[str, Field(pattern=r"^[^\x00]*$")]


def read_key(key: Secret | Path) -> bytes:
    try:
        return key.reveal().encode() if isinstance(key, Secret) else key.read_bytes()
    except OSError as error:
        raise Unavailable(f"the key file {key} cannot be read: {error.strerror}") from None


class Sftp(Settings):
    host: str = Field(min_length=1)
    port: int = Field(default=22, ge=1, le=65535)
    username: str = Field(min_length=1)
    host_key: Annotated[tuple[Annotated[str, AfterValidator(_host_key)], ...], Field(min_length=1), _Listed]
    password: Secret | None = None
    private_key: _Key | None = None
    passphrase: Secret | None = None

    @model_validator(mode="after")
    def _can_log_in(self) -> Self:
        _need("asyncssh", "sftp")
        if not (self.password or self.private_key):
            raise ValueError("needs password or private_key")
        if self.passphrase and not self.private_key:
            raise ValueError("passphrase needs private_key")
        return self


class S3(Settings):
    url: Url = Field(validation_alias=AliasChoices("url", "endpoint"))
    bucket: str = Field(pattern=r"^[A-Za-z0-9][\w.-]*$")
    prefix: str = ""
    region: str = "us-east-1"
    access_key: Secret
    secret_key: Secret


class Pgp(Settings):
    private_key: Annotated[tuple[_Key, ...], _Listed] = ()
    passphrase: Secret | None = None
    signers: Annotated[tuple[_Key, ...], _Listed] = ()
    allow_unencrypted: bool = False

    @model_validator(mode="after")
    def _has_keys(self) -> Self:
        _need("gnupg", "pgp")
        if not shutil.which("gpg"):
            raise ValueError("needs the program gpg: install GnuPG, as with apt-get install gnupg")
        if not (self.private_key or self.signers):
            raise ValueError("needs private_key or signers")
        if self.passphrase and not self.private_key:
            raise ValueError("passphrase needs private_key")
        return self

    @property
    def demands_encryption(self) -> bool:
        return bool(self.private_key) and not self.allow_unencrypted


class _FileSettings(Settings, ImportOptions):
    """What the connection says of all its files, and a pattern of its own."""

    expected_by: _Time | None = None
    expected_from: _Time = time()
    expected_days: Annotated[tuple[Annotated[str, AfterValidator(_weekday)], ...], Field(min_length=1), _Listed] = (
        WEEKDAYS
    )
    holidays: frozenset[date] = frozenset()

    @field_validator("mapping")
    @classmethod
    def _mapping_text(cls, given: str | None, info: ValidationInfo) -> str | None:
        if given is None or "\n" in given:
            return given
        try:
            return (_directory(info) / Path(given).expanduser()).read_text("utf-8-sig")
        except (FileNotFoundError, IsADirectoryError):
            if re.fullmatch(r"[\w-]+", given):  # a shipped one's name, which the hub checks
                return given
            raise ValueError(f"there is no file {given}") from None
        except (OSError, UnicodeDecodeError):
            raise ValueError(f"the file {given} cannot be read as UTF-8 text") from None


class Rule(_FileSettings):
    pattern: str = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"pattern": given} if isinstance(given, str) else given

    @field_validator("pattern")
    @classmethod
    def _names_no_folder(cls, pattern: str) -> str:
        if "/" in pattern:
            raise ValueError("must match names in the folder itself: give a subfolder a connection of its own")
        return pattern

    def matches(self, name: str) -> bool:
        return fnmatchcase(name.lower(), self.pattern.lower())

    def import_options(self) -> ImportOptions:
        return ImportOptions(**{name: getattr(self, name) for name in ImportOptions.model_fields})


class DropSettings(_FileSettings):
    sftp: Sftp | None = None
    s3: S3 | None = None
    folder: _Path = ""
    pick_up: bool = True
    patterns: Annotated[tuple[Rule, ...], _Listed] = Field(
        default=(), min_length=1, validation_alias=AliasChoices("patterns", "pattern")
    )
    stable_seconds: float = Field(default=30, ge=0, le=7 * 86_400)
    marker: str | None = Field(default=None, pattern=r"^[^/*?{}]+$")
    after: Literal["keep", "move", "delete"] | None = None
    move_to: _Path | None = None
    max_bytes: int = Field(default=2 << 30, ge=1)
    pgp: Pgp | None = None
    out_folder: _Path = ""
    batch_size: int = Field(default=1000, ge=1, le=10_000)
    wait_seconds: float = Field(default=10, ge=0, le=86_400)

    @field_validator("folder")
    @classmethod
    def _beside_configuration(cls, folder: str, info: ValidationInfo) -> str:
        is_local = folder and not (info.data.get("sftp") or info.data.get("s3"))
        if "://" in folder:
            raise ValueError("must be a path: name a server in the table sftp or s3")
        return str(_directory(info) / Path(folder).expanduser()) if is_local else folder

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.sftp and self.s3:
            raise ValueError("give sftp or s3, and not both")
        if not (self.folder or self.sftp or self.s3):
            raise ValueError("needs folder")
        if self.s3 and self.s3.prefix and self.folder:
            raise ValueError("give folder or s3.prefix, and not both")
        if self.move_to is not None and self.after not in (None, "move"):
            raise ValueError(f'move_to contradicts after = "{self.after}"')
        here = posixpath.join("/", self.folder or (self.s3.prefix if self.s3 else ""))
        if self.move_to is not None and posixpath.normpath(posixpath.join(here, self.move_to)) == posixpath.normpath(
            here
        ):
            raise ValueError("move_to must be another folder")
        given = {name for rule in self.rules for name in rule.model_fields_set}
        if given & {"expected_from", "expected_days", "holidays"} and "expected_by" not in given:
            raise ValueError("expected_from, expected_days and holidays need expected_by")
        return self

    @property
    def rules(self) -> list[Rule]:
        """The patterns, each with the connection's settings where it has none of its own."""
        shared = self.model_fields_set & _FileSettings.model_fields.keys()
        return [
            rule.model_copy(update={name: getattr(self, name) for name in shared - rule.model_fields_set})
            for rule in self.patterns or [Rule(pattern="*")]
        ]

    @property
    def archive(self) -> str | None:
        """Where taken files are moved to, if they are."""
        return self.move_to or ("done" if self.after == "move" else None)

    @property
    def removes(self) -> bool:
        return self.after == "delete" or self.archive is not None

    @property
    def demands_marker(self) -> bool:
        return self.marker is not None and "stable_seconds" not in self.model_fields_set
