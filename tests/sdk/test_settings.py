from datetime import UTC, datetime
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.sdk import BearerAuth, Secret, Site, Url
from hub.sdk.settings import find_in
from tests.sdk.servers import BareSettings

SITE = Site(
    "vendor", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"), ("FICTNL2A", "OTHRNL2AXXX", "THRDNL2A001"), ("001122",)
)


@given((st.text(min_size=1) | st.text("./{}%?", min_size=1)).filter(lambda value: value not in (".", "..")))
def test_any_value_is_one_path_segment(value):
    before, segment, after = Url("https://vendor.example/v1/").at("/cases/{id}/close", id=value).rsplit("/", 2)
    assert (before, unquote(segment), after) == ("https://vendor.example/v1/cases", value, "close")
    assert not set(segment) & set("?#")


@pytest.mark.parametrize(
    "text",
    [
        "vendor.example",
        "ftp://vendor.example",
        "https://",
        "https://a b.example",
        "https://vendor.example:0",
        "https://vendor.example:hush",
        "https://hub:hush@vendor.example",
        "https://vendor.example/\x01",
    ],
)
def test_a_bad_address_is_refused_without_being_repeated(text):
    with pytest.raises(ValueError, match="url\n") as error:
        BareSettings(url=text)
    assert "hush" not in str(error.value)


def test_a_secret_written_in_place_is_refused_without_being_repeated():
    with pytest.raises(ValueError, match="must be a reference") as error:
        BearerAuth(token="hush:hush")
    assert "hush" not in str(error.value)


def test_a_secret_file_lies_beside_the_configuration(tmp_path):
    (tmp_path / "token").write_text("\ufeffhush\r\n", "utf-8")
    assert BearerAuth.model_validate({"token": "file:token"}, context={"directory": tmp_path}).token.reveal() == "hush"


@pytest.mark.parametrize(
    ("reference", "cause"), [("env:BLANK", "BLANK is not set"), ("file:none", "none cannot"), ("file:blank", "empty")]
)
def test_a_missing_secret_is_named(tmp_path, monkeypatch, reference, cause):
    monkeypatch.setenv("BLANK", "")
    (tmp_path / "blank").write_text("\n")
    with pytest.raises(ValueError, match=cause):
        Secret(reference, tmp_path).reveal()


def test_every_address_in_the_settings_is_found():
    auth = {"type": "oauth2", "token_url": "https://id.example", "client_id": "hub", "client_secret": "env:SECRET"}
    found = dict(find_in(BareSettings(url="https://vendor.example", auth=auth), Url))
    assert found == {"url": "https://vendor.example", "auth.token_url": "https://id.example"}


def test_a_time_without_a_zone_is_the_institutions():
    noon = datetime(2026, 7, 1, 12, tzinfo=UTC)
    assert SITE.aware(datetime.fromisoformat("2026-07-01T14:00")) == SITE.aware(noon) == noon


def test_the_institutions_own_bank_is_known_by_bic_or_code():
    assert all(map(SITE.is_own_bank, ["fictnl2a", "FICTNL2A123", "OTHRNL2A", "OTHRNL2A123", "00-11-22"]))
    assert not any(map(SITE.is_own_bank, ["THRDNL2A", "THRDNL2A002", "1122", "", None]))
