"""The recipes and code in the docs work, and the links lead somewhere."""

import re

import pytest
from helpers import ROOT, sunny

import sunwind

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_recipes_and_code_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    sunny(2).rename(ghi="SIS").to_netcdf("data/sarah.nc")
    (tmp_path / "alps.yaml").write_text(blocks(ROOT / page, "yaml")[0], encoding="utf-8")
    assert "ghi_daily_netcdf" in sunwind.build("alps.yaml", progress=False)
    for code in blocks(ROOT / page, "python"):
        if "catalog/demo" not in code:  # run by the demo's tests
            exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
