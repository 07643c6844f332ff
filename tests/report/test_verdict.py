import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dm_mpi.report.verdict import verdict

AGREED = {
    "agents": 80,
    "iterations": 1000,
    "agreed": True,
    "agreed_at": 212,
    "decision": [0.51234, -0.25],
    "dissenters": [],
    "resolution": 0.283,
    "ended": "finished",
}
SPLIT = {"agreed": False, "agreed_at": None, "decision": None}
TRUTH = {"correct": True, "plurality": True, "msd_db": -43.46, "model": 2, "observers": [20, 31]}


def test_agreement_says_when_and_on_what():
    assert verdict(AGREED) == [
        "The network of 80 agents agreed at iteration 212 of 1,000 on (0.5123, -0.25).",
        "No agent dissents.",
    ]


def test_no_agreement_claims_nothing_else():
    summary = AGREED | SPLIT | {"truth": TRUTH | {"correct": False}}
    assert verdict(summary) == ["The network of 80 agents did not agree in 1,000 iterations."]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"coordinates": ["wind", "intercept"]}, "on wind = 0.5123, intercept = -0.25."),
        ({"decision": [101325.37], "resolution": 0.5}, "on 101325.4."),
        ({"decision": [0.0] * 100_000}, "0, 0, … 99,992 more)."),
        (
            {"truth": TRUTH},
            "model 2, observed by 31 agents: no model has more. The MSD of w is -43.5",
        ),
        ({"truth": TRUTH | {"model": 1, "plurality": False}}, "20 agents; model 2 has more, 31."),
        ({"truth": TRUTH | {"correct": False}}, "Not every agent ended close to one true model."),
        ({"truth": TRUTH, "anchor": "10"}, "the anchor 10 among them"),
        ({"agreed_at": 1}, "agreed for all 1,000 iterations, and ended on (0.5123, -0.25)."),
        ({"anchor": "Brest"}, "The anchor is agent Brest."),
        (
            {"counts": {"winner": 31, "runner_up": 20}},
            "31 for the winner and 20 for the runner-up.",
        ),
        ({"counts": {"winner": 31, "runner_up": 31, "slack": 0}}, "a tie."),
        ({"counts": {"winner": 31, "runner_up": 0, "slack": 4}}, "up to 4 too low"),
        (
            {"dissenters": ["a"]},
            "1 agent dissents, with its own estimate over 0.283 from the decision: a.",
        ),
        ({"dissenters": list(map(str, range(50)))}, "6, 7 and 42 more."),
        ({"failed": ["3", "4"]}, "2 agents failed: 3, 4."),
        ({"lost": ["7"]}, "cost 1 agent: 7."),
        ({"ended": "settled"}, "stopped at iteration 1,000"),
        ({"ended": "silent"}, "a live feed fell silent"),
        ({"ended": "terminated"}, "was told to stop"),
        ({"ended": "running"} | SPLIT, "has not agreed yet"),
        ({"notes": ["Two ranks idled."]}, "Note: Two ranks idled."),
    ],
)
def test_what_qualifies_the_outcome_is_said(change, words):
    assert words in "\n".join(verdict(AGREED | change))


def test_the_largest_parts_are_listed():
    lone = [{"first": f"n{k}", "agents": 1, "agreed": True, "decision": [k]} for k in range(6)]
    large = {"first": "a", "agents": 74, "agreed": False, "decision": None}
    lines = verdict(AGREED | SPLIT | {"parts": 7, "part_decisions": [*lone, large]})
    assert lines[1:4] == [
        "It is in 7 parts:",
        "  agent a and 73 others did not agree",
        "  agent n0, alone, chose 0",
    ]
    assert lines[-1] == "  and 2 more parts"


def test_trials_lead_with_their_rates():
    intervals = {"agreed": [0.93, 0.994], "correct": [0.9, 0.98], "plurality": [0.5, 0.69]}
    trials = {"count": 100, "agreed": 98, "correct": 96, "plurality": 60, "intervals": intervals}
    lines = verdict(AGREED | {"trials": trials})
    assert lines[0] == "The network agreed in 98 of 100 trials."
    assert lines[3] == "  chose the most observed model: 60 (60.0%; 95% interval 50.0% to 69.0%)"
    assert lines[4].startswith("In the first trial, the network of 80 agents agreed")


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text("\x00\a\b\n\r\x1b\x7f\x85\x9b\u2028\u202e\ud800 aé", min_size=1))
def test_no_control_character_reaches_the_terminal(name):
    named = {key: [name] for key in ("dissenters", "failed", "lost", "notes", "coordinates")}
    part = {"first": name, "agents": 2, "agreed": False}
    text = "".join(verdict(AGREED | named | {"anchor": name, "part_decisions": [part, part]}))
    assert not {unicodedata.category(letter) for letter in text} & {"Cc", "Cf", "Cs", "Zl"}
