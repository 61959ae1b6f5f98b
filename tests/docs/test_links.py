"""Every link, anchor and source path in the manual exists."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "deploy" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLDERS = "deploy|docs|examples|messages|tasks|tests|worker"
MADE_BY_THE_READER = ("deploy/.env", "worker/methodologies/vendors/acme")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as its file and its anchor."""
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield ((page.parent / path).resolve() if path else page), anchor


@each_page
def test_links_lead_somewhere(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


@each_page
def test_source_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = set(re.findall(rf"(?<![\w/.-])(?:{FOLDERS})/[\w/.*@-]*[\w*]", text))
    missing = [path for path in sorted(paths) if not any(ROOT.glob(path))]
    assert [path for path in missing if not path.startswith(MADE_BY_THE_READER)] == []


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(PAGES[0])}
    assert [page for page in PAGES[1:] if page.resolve() not in listed] == []
