"""Every fenced block in README.md and docs/ is run or checked. A new page needs no change here.

A page is followed from the top, in a new folder with the demo's `orders.csv`, a Gnosis `instance.json` and a copy of
`examples/`. It has a devnet of its own with WETH and USDC, which stands in for 127.0.0.1:8545. `RPC_URL` is its
address, or that of a devnet that a Python sample started, and `TRADER_KEY` is its first account's key.

| A block | Is |
|---|---|
| `sh`, or with no label and a command in it | Run, line by line. After a `$ ` prompt, the output is compared too. |
| `python` | Run, in one scope for the page. `print(x)  # 5` must print 5. A `def test_...` gets its fixtures. |
| `solidity` | Found in a file under contracts/ or examples/, or else compiled |
| `json`, `yaml`, `toml` | Parsed |
| One that starts with `trader,` | Read as orders, and saved as `orders.csv` |
| One below a sentence that ends in "prints:" | Compared with what the block before it printed |
| `text`, `mermaid`, or any other with no label | An illustration |

Addresses, times and numbers with a thousands comma (gas) may differ in output, and a line of `...` stands for any.

Three rules in `blocks.py` mark commands by their words. `NOT_RUN`: a public network, installing, the test suite.
`SLOW`, run only under `--slow`: benchmarks, and `ape run`, whose scripts have tests of their own. `SERVES`:
started in the background, on a free port that stands in for the page's. Every command, run or not, is parsed by the
real click commands, and so is each `clearbook ...` in a sentence.

Where no rule fits, put comments on the lines above the fence. A reader does not see them.

    <!-- sample: skip, it needs a funded key -->    Parse the block, and do not run it. The reason is required.
    <!-- sample: slow -->                           Run it only under --slow.
    <!-- sample: before clearbook skip 600 -->      First run this, which the page leaves to the reader.
    <!-- sample: file My.sol -->                    Save it under this name, for later samples, and do not run it.
    <!-- sample: from examples/bot.py -->           Its lines are in this file, in order, and it is not run.
"""

import ast
import json
import re
import tomllib

import click
import pytest
import yaml

import clearbook
from clearbook.toolchain.compiler import compile_sources
from clearbook.toolchain.own import _REMAPPINGS, _with_own_imports
from docs.blocks import ROOT, blocks_of, pages, without_uv
from docs.parsing import check_line, check_mention
from docs.reader import Reader

each_page = pytest.mark.parametrize("page", pages(), ids=lambda page: str(page.relative_to(ROOT)))


def is_excerpt(text, path):
    """A line of `...` stands for any number of lines."""

    def lines(source):
        return "".join(f"\n{line.strip()}\n" for line in source.splitlines() if line.strip())

    parts = re.split(r"^ *(?:// |# )?\.\.\. *$", text, flags=re.MULTILINE)
    return re.search(".*".join(re.escape(lines(part)) for part in parts), lines(path.read_text()), re.DOTALL)


def check_solidity(text, folder):
    if any(is_excerpt(text, path) for top in ("contracts", "examples") for path in (ROOT / top).rglob("*.sol")):
        return
    names = re.findall(r"^(?:abstract )?(?:contract|library|interface) (\w+)", text, re.MULTILINE)
    assert names, "this is neither a whole contract nor a part of a real file"
    (path := folder / "Sample.sol").write_text(text)
    sources = _with_own_imports(str(path))
    sources["Sample.sol"] = sources.pop(str(path))  # A build is cached by its path.
    compile_sources(sources, "Sample.sol", names[-1], remappings=_REMAPPINGS)


def check_python(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "clearbook":
            assert hasattr(clearbook, node.attr), f"there is no clearbook.{node.attr}"


def check_block(block, folder):
    if paths := block.marked("from"):
        assert is_excerpt(block.text, ROOT / paths[0]), f"this is not a part of {paths[0]}"
    elif block.kind == "shell":
        for command in block.commands():
            check_line(command.line)
    elif block.kind == "python":
        check_python(block.text)
    elif block.marked("skip") or block.kind in ("output", "text", "mermaid"):
        pass
    elif block.kind == "solidity":
        check_solidity(block.text, folder)
    elif block.kind == "orders":
        (folder / "sample.csv").write_text(block.text, encoding="utf-8")
        assert clearbook.read_orders(folder / "sample.csv")
    else:
        parsers = {"json": json.loads, "yaml": yaml.safe_load, "toml": tomllib.loads}
        assert block.kind in parsers, f"nothing checks a block of {block.kind}; add a check, or mark it"
        parsers[block.kind](block.text)


def for_each_block(page, action):
    for block in blocks_of(page):
        try:
            action(block)
        except Exception as error:
            error.add_note(f"In the sample at {block.origin}. tests/docs/test_samples.py describes the marks.")
            raise


@each_page
def test_the_samples_are_well_formed(page, tmp_path):
    for_each_block(page, lambda block: check_block(block, tmp_path))
    for mention in re.findall(r"(?<!`)`((?:uv run )?clearbook [^`]+)`", page.read_text(encoding="utf-8")):
        check_mention(without_uv(mention))


@each_page
def test_the_samples_run(page, request):
    if not any(block.kind in ("shell", "python", "output") for block in blocks_of(page)):
        pytest.skip("the page has nothing to run")
    with Reader(request, runs_slow=request.config.getoption("--slow")) as reader:
        reader.start()
        for_each_block(page, reader.follow)


MALFORMED = {
    "```\nclearbook frob\n```": "no command 'frob'",
    "```sh\nuv run clearbook bench close --frob\n```": "No such option",
    "<!-- sample: skip, far away -->\n```\nclearbook bid 1\n```": "(?i)missing",
    "```\nclearbook run a.csv --venue frob --network https://...\n```": "'frob' is not one of",
    "```\nuv run ape run frob\n```": "no scripts/frob.py",
    "Use `clearbook close --frob`.": "--frob",
    "<!-- sample: skip -->\n```\nclearbook demo\n```": "needs more words",
    "<!-- sample: slow -->\nWords.": "stray fence or mark",
    "```python\nclearbook.frob()\n```": "no clearbook.frob",
    "```solidity\nmarket.frob();\n```": "neither a whole contract",
    "<!-- sample: from LICENSE -->\n```text\nfrob\n```": "not a part of LICENSE",
    "```rust\nfn main() {}\n```": "nothing checks",
}
FAILING = {
    "```\nclearbook run missing.csv\n```": "fails",
    "```sh\nexport A=1\ntest $A = 2\n```": "test .A = 2` fails",
    "```\n$ clearbook skip 5\nSkipped 6 times.\n```": "the page shows",
    "```python\nprint(2)  # 3\n```": "does not print '3'",
    "```python\nprint(2)\n```\nIt prints:\n\n```\n3\n```": "the page shows",
}


@pytest.mark.parametrize("text", MALFORMED.keys(), ids=MALFORMED.values())
def test_a_malformed_sample_is_caught(text, tmp_path):
    (page := tmp_path / "page.md").write_text(text + "\n")
    with pytest.raises((AssertionError, click.UsageError), match=MALFORMED[text]):
        test_the_samples_are_well_formed(page, tmp_path)


@pytest.mark.parametrize("text", FAILING.keys(), ids=FAILING.values())
def test_a_failing_sample_is_caught(text, tmp_path, request):
    (page := tmp_path / "page.md").write_text(text + "\n")
    with pytest.raises(AssertionError, match=FAILING[text]):
        test_the_samples_run(page, request)
