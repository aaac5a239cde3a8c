"""The help of each command, and completion in the shell."""

import re

import pytest

from pasa_cli import commands


@pytest.mark.parametrize("name", commands.COMMANDS)
def test_help_shows_an_example(pasa, name):
    ran = pasa(name, "--help")
    assert ran.code == 0 and re.search(rf"Examples?:\n +pasa {name} ", ran.out)


def test_completion_knows_commands_and_methods(shell):
    def complete(words):
        return shell(
            f"COMP_WORDS='{words}' COMP_CWORD={words.count(' ')} _PASA_COMPLETE=bash_complete pasa"
        ).out

    assert complete("pasa b").split() == ["plain,batch", "plain,bench"]
    assert complete("pasa solve --method npasa-").split() == ["plain,npasa-cg", "plain,npasa-scaled"]
