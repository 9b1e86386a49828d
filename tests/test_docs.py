"""The recipes and code in the docs work, and the links lead somewhere."""

import re
import sys
import types

import numpy as np
import pytest
from helpers import ROOT, run_cli, sunny
from small_world import INPUTS

import sunwind
from sunwind.steps import STEPS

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
    for code in blocks(ROOT / page, "python") + blocks(ROOT / "docs/hosting.md", "python"):
        if "catalog/demo" not in code:  # run by the demo's tests
            exec(code, {})


def test_the_tutorial(tmp_path, monkeypatch):
    page, truth = ROOT / "docs/tutorial.md", INPUTS["daily"].ghi.sel(time="2020")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (truth + 20).assign_attrs(truth.attrs).to_dataset(name="SIS").to_netcdf("data/sarah_2020.nc")
    rows = (truth[:, :3, ::2] * 0.0864).to_dataframe("radiation").reset_index()
    rows = rows.assign(station=rows.groupby(["lat", "lon"]).ngroup()).rename(
        columns={"time": "date"}
    )
    rows[["station", "lat", "lon", "date", "radiation"]].to_csv(
        "data/stations.csv", sep=";", index=False
    )
    (tmp_path / "styria.yaml").write_text(blocks(page, "yaml")[0], encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        if " serve " not in line:  # which never ends
            done = run_cli(*line.split()[1:])
            assert done.returncode == 0, done.stderr
    for code in (
        blocks(page, "python")[0].replace("catalog/", folder) for folder in ("catalog/", "www/")
    ):
        exec(code, names := {})
        assert names["june"] == pytest.approx(
            truth.sel(time="2020-06").values[:, 0, 0].mean(), abs=0.1
        )


def test_the_added_step_builds(project, monkeypatch):
    module = types.ModuleType("sunwind.steps.calm")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(STEPS, "calm", "Calm")
    exec(blocks(ROOT / "docs/extending.md", "python")[0], vars(module))
    catalog = project.write(INPUTS["hourly"], {"p": {"step": "calm", "input": "raw"}}).build()
    expected = (INPUTS["hourly"].wind_speed.values < 3).mean(axis=0)
    np.testing.assert_allclose(catalog["p"].read().calm, expected, rtol=1e-6)
    assert project.flagged() == {}


def test_all_that_is_public_is_documented():
    text = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    assert [name for name in sunwind.__all__ if f"`{name}" not in text] == ["__version__"]
    assert [step for step in STEPS if f"`{step}`" not in PAGES[0].read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
