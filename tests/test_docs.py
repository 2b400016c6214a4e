"""The manual's config examples load, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import yaml

from gateway.config.loader import load_site

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(page, text, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, text in enumerate(re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL))
]
# What an example may refer to without defining it.
SURROUNDINGS = """
site: {name: example}
concretes: {C60: {fcm_mpa: 68}}
members: {A17-1: {concrete: C60, cast: 2022-05-20, notional_size_mm: 900, area_m2: 3, height_mm: 4000}}
loggers: {floor17: {type: lc2, port: /dev/null}, archive: {type: file, path: a.csv}, roof: {type: file, path: b.csv}}
gauges: {A17-1: {logger: floor17, channel: 1, type: geokon-4200, member: A17-1}}
"""


@pytest.mark.parametrize(("page", "text"), EXAMPLES)
def test_a_config_example_is_valid(page, text, tmp_path):
    config = yaml.safe_load(SURROUNDINGS)
    for section, given in yaml.safe_load(re.sub(r"\$\{\w+\}", "secret", text)).items():
        config[section] = config[section] | given if section in config else given
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    # A file that an example names is the CSV block after its name in the same page.
    for name, table in re.findall(r"`([\w.-]+\.csv)`:\n\n```csv\n(.*?)```", page.read_text(), re.DOTALL):
        (tmp_path / name).write_text(table)
    assert load_site(tmp_path / "config.yaml").name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []
