"""The referee catches the wrong answers of the first release, and passes today's answers to the same questions."""

import json
import subprocess
import sys

import pytest
from referee import released
from release import unpack_release

EVIDENCE = {
    "a saddle, niche": "are said to coexist",
    "a saddle, outcomes": '"coexistence"',
    "a conserved total": "open to invasion by I",
    "a Hopf point at zero": "at m = 1 ",
    "a fold at a kink": f"at b = {3 / 220:.6g} the equilibrium S = 88, I = 1 ends or changes at a kink",
    "a flat piece": "lacks N = 0",
    "a limit": "p = 2 is outside the domain",
    "a fixed total": "a fixed total is missed",
}


@pytest.mark.long
def test_the_wrong_answers_of_the_release_are_caught(tmp_path):
    if not unpack_release(tmp_path):
        pytest.skip("the release is not in this checkout's history")
    run = subprocess.run([sys.executable, released.__file__, tmp_path], capture_output=True, text=True, check=True)
    found = json.loads(run.stdout)
    assert {name: found[name] for name, words in EVIDENCE.items() if words not in " ".join(found[name])} == {}


def test_the_same_questions_are_answered_rightly_now():
    assert released.contradictions() == dict.fromkeys(EVIDENCE, ())
