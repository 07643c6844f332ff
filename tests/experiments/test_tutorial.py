"""docs/tutorial.md shows what its commands print."""

import re

from experiments.commands import CHECKOUT, shell

TEXT = (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", TEXT, re.DOTALL | re.MULTILINE)


def test_the_command_and_python_print_the_verdict_on_the_page(tmp_path, monkeypatch, capsys):
    _, (printed, _) = (shell(command, tmp_path) for command in blocks("sh")[:2])
    shown = blocks("text")[0].removesuffix("…\n")
    assert printed.startswith(shown)
    monkeypatch.chdir(tmp_path)
    exec(blocks("python")[0], {})
    assert capsys.readouterr().out.startswith(shown)
