"""What earlier versions wrote still opens, and can be built on. Never rewrite these archives."""

import zipfile

import intake
import numpy as np
import pytest
import xarray as xr
import yaml
from helpers import ROOT
from portal_helpers import open_map, shown

import sunwind
from sunwind.hosting.prune import prune
from sunwind.hosting.push import push
from sunwind.hosting.verify import verify

ARCHIVES = sorted((ROOT / "tests/releases").glob("*.zip"))
ENTRIES = ["days", "days_netcdf", "town", "town_netcdf"]


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def stored(request, project):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(project.folder)
    return project


def products_in(out):
    return {path: path.read_bytes() for path in (out / "data").rglob("*") if path.is_file()}


def test_it_opens_verifies_and_is_pushed(stored, server):
    verify(stored.out)
    push(stored.out, str(stored.folder / "www"))
    verify(stored.folder / "www")
    raw = xr.load_dataset(stored.folder / "raw.nc").ghi
    for location in (stored.out, f"{server.url}/www"):
        catalog = intake.open_catalog(f"{location}/catalog.yaml")
        assert list(catalog) == ENTRIES
        for name in catalog:
            expected = raw.isel(lat=0, lon=1).values[None] if "town" in name else raw
            np.testing.assert_array_equal(catalog[name].to_dask().ghi, expected)


def test_another_recipe_builds_on_it_and_then_its_own(stored, server, page):
    before, old = products_in(stored.out), stored.catalog["days"].read().load()
    other = {
        "name": "other",
        "sources": {"old": str(stored.file("days.zarr", "days"))},
        "products": {"months": {"step": "aggregate", "input": "old", "to": "month"}},
    }
    (stored.folder / "other.yaml").write_text(yaml.safe_dump(other))
    catalog = sunwind.build(stored.folder / "other.yaml", stored.out, progress=False)
    assert set(ENTRIES) < set(catalog)
    np.testing.assert_allclose(
        catalog["months"].read().ghi, old.ghi.resample(time="MS").mean(), rtol=1e-6
    )
    page.goto(f"{server.url}/out/portal/products/days.html")
    assert "synthetic" in page.inner_text("h1").lower() and "days.nc" in page.inner_text("main")
    if stored.file("preview", "days").exists():
        open_map(page, page.url)
        page.click("#map", position={"x": 200, "y": 450})
        assert shown(page, "#stored")[0] == pytest.approx(old.ghi.values[:, 0, 0].mean(), abs=0.051)

    prune(stored.out, 0, (), lambda: True)
    xr.testing.assert_equal(stored.build()["days"].read(), old)
    assert before.items() <= products_in(stored.out).items()
    verify(stored.out)
