"""The examples of the manual run as they are written."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[2]
LONG = [pytest.param(f"docs/{name}.md", marks=pytest.mark.slow) for name in ("tutorial", "library")]
PAGES = ["README.md", "docs/from-arch-and-rugarch.md", *LONG]


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / page).read_text(encoding="utf-8"), {}
    examples = list(re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    assert examples
    for example in examples:
        lines_before = "\n" * text.count("\n", 0, example.start(1))
        exec(compile(lines_before + example[1], ROOT / page, "exec"), names)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_pages_commands_run_and_print_what_it_shows(page, cli):
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = re.findall(
        r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text, re.DOTALL | re.MULTILINE
    )
    assert blocks
    for commands, shown in blocks:
        for command in commands.splitlines():
            _, *arguments = shlex.split(command, comments=True)
            ran = cli(*arguments, *["--direct"] * (arguments[0] != "fit"))
            assert ran.status == 0, ran.err
            for excerpt in shown.split("...\n"):
                assert excerpt in ran.out
