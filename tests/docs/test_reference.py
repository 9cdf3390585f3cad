"""The generated pages are what the code would give today."""

import re
import runpy

import pytest

from docs.blocks import ROOT

GENERATOR = "docs/reference/generate.py"


@pytest.fixture(scope="module")
def generated():
    return runpy.run_path(str(ROOT / GENERATOR))["pages"]()


def test_the_reference_is_up_to_date(generated):
    stale = [path.name for path, text in generated.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, f"the code has changed; run `uv run python {GENERATOR}`"


def test_it_names_no_private_module_and_nothing_of_this_machine(generated):
    for text in generated.values():
        assert not re.findall(r"\bclearbook\w*\.\w+\.\w+\.\w+| at 0x[0-9a-f]{6}", text)
        assert str(ROOT) not in text
