"""Relative links lead to files and headings that exist, and no page is out of a reader's reach."""

import re

import pytest

from docs.blocks import pages


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """The file and the anchor of each link that has no scheme."""
    found = re.findall(r"\]\(([^):#\s]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    return [
        f"{page.name}: {path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]


def test_every_link_resolves():
    assert [link for page in pages() for link in broken_links(page)] == []


@pytest.mark.parametrize("target", ["gone.md", "#gone", "page.md#gone"])
def test_a_broken_link_is_caught(target, tmp_path):
    (page := tmp_path / "page.md").write_text(f"# It's `here`\n[good](#its-here) and [bad]({target})\n")
    assert len(broken_links(page)) == 1


def test_the_readme_links_to_every_page():
    readme, *others = pages()
    assert {page.resolve() for page in others} <= {path for path, _ in links(readme)}
