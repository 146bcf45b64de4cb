"""A program written against a release keeps working: its names may gain company, and never go."""

from pathlib import Path

from tests.compatibility.surface import surface


def test_every_released_name_is_still_there():
    today, gone = surface(), []
    for line in Path(__file__).with_name("released.txt").read_text().splitlines():
        name, _, members = line.partition(":")
        gone += [f"{name}: {each}" for each in members.split() if each not in today[name]] if name in today else [name]
    assert gone == []
