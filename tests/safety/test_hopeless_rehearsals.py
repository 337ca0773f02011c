"""A fault that never ends: the rehearsal must, and its record must not claim a recovery."""

import pytest

from rigctl.clock import Clock, JumpingClock
from rigctl.engine.pace import Pace
from tests.rehearsing import events, rehearse
from tests.safety.lab import HOUR, TickingClock, load, soak

WEEK = 168 * HOUR
METER_ROUND = """
    name: contacts
    specimens: 2
    log_every: 1 h
    steps: [ramp: {to: 85 °C, rate: 5 K/min}, soak: 5 h, measure: resistance]
"""


@pytest.mark.parametrize(
    ("profile", "role"),
    [
        (soak("9 h", "log_every: 1 h"), "chamber"),
        (METER_ROUND, "meter"),
        (load("9 h").replace("10 s", "1 h"), "frame"),
    ],
    ids=["chamber", "meter", "frame"],
)
def test_a_dead_link_is_held_for_a_week_and_then_aborted(db, profile, role):
    fault = f"{{kind: disconnect, role: {role}, at: 3 h}}"
    (run,) = rehearse(db, profile, faults=[fault]).study.runs
    (aborted,) = events(db, "aborted")
    assert (run.state, aborted["who"]) == ("aborted", "simulated operator")
    assert "held for 7 days" in aborted["message"]
    assert WEEK < aborted["elapsed_s"] - events(db, "held")[0]["elapsed_s"] < WEEK + 24 * HOUR
    assert not events(db, "cleared")


def test_a_step_that_fails_after_every_recovery_is_given_up(db):
    rehearse(db, METER_ROUND, faults=["{kind: ignored-write, role: meter, at: 3 h}"])
    (aborted,) = events(db, "aborted")
    assert "held 10 times with no progress" in aborted["message"]
    assert "did not close" in aborted["message"]


def test_only_a_rehearsal_at_full_speed_tries_a_dead_link_ever_more_seldom():
    def longest_wait_s(clock):
        return Pace.of(clock, log_every_s=1).back_off_s(failures=10_000)

    assert longest_wait_s(TickingClock()) == longest_wait_s(Clock(speed=10)) == 8
    assert longest_wait_s(JumpingClock()) > HOUR
