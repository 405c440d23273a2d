from types import SimpleNamespace
from unittest.mock import Mock

from waveint.advice.jobs import time_and_memory
from waveint.advice.laboratory import Grid
from waveint.advice.methods import Candidate, MethodSearch


def timed_with(timings):
    """The seconds that each order ends with, when its turns take the given times."""

    def cached(key, job, done, failed):
        task, grid = job()
        seconds = timings[grid.order].pop(0)
        done((seconds, 1e6) if task is time_and_memory else seconds)

    dispatcher = SimpleNamespace(job=lambda task, grid, *_: (task, grid), queue=Mock())
    lab = Mock(cached=cached, dispatcher=dispatcher, case=lambda grid: grid)
    row = {"status": "measured", "steps": 10, "mvos": 10, "output": "dense"}
    candidates = [Candidate(Grid(0.02, order), Mock(), row) for order in timings]
    MethodSearch(lab, Mock(), Mock())._time(candidates)
    assert not any(timings.values())
    return {candidate.grid.order: candidate.seconds for candidate in candidates}


def test_a_slow_spell_of_the_machine_does_not_decide_the_advice():
    timings = {8: [1.7, 1.6, 1.0], 12: [1.3, 1.9, 1.4], 4: [3.0]}
    assert timed_with(timings) == {8: 1.0, 12: 1.3, 4: 3.0}


def test_a_clear_winner_is_timed_once():
    assert timed_with({8: [1.0], 4: [2.5]}) == {8: 1.0, 4: 2.5}
