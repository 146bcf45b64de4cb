"""A fixed, short round of fuzzing. `python -m benchmarks.fuzz` runs the same for longer."""

from dataclasses import replace
from random import Random

import pytest

from benchmarks.fuzz.targets import targets
from hub.domain import Alert

TARGETS = list(targets())
each_target = pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.name)


@each_target
def test_the_seeds_are_good_inputs(target):
    assert all(target.accepts(seed) for seed in target.seeds)


@each_target
def test_damaged_inputs_are_read_or_refused(target):
    chance = Random(0)
    inputs = [target.damaged(chance) for _ in range(60)]
    assert {fault: data[:2000] for data in inputs if (fault := target.fault_on(data))} == {}
    assert not all(target.accepts(data) for data in inputs)


def test_an_error_and_a_record_that_cannot_be_loaded_are_findings():
    assert "KeyError" in replace(TARGETS[0], read=lambda data: {}[data]).fault_on(b"")
    unchecked = Alert(source_id="a").model_copy(update={"title": "\x00"})
    assert "ValidationError" in replace(TARGETS[0], read=lambda data: [unchecked]).fault_on(b"")
