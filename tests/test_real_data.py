"""The acceptance recipes and samples, against published and independently computed values."""

import shutil

import intake
import numpy as np
import pytest
import xarray as xr
from helpers import cf_report

import sunwind


def build_and_move(shared, name, folder):
    sunwind.build(shared / "recipes" / f"{name}.yaml", folder / "out", progress=False)
    moved = shutil.move(folder / "out", folder / "moved")
    for path in moved.rglob("*.nc"):
        status, report = cf_report(path)
        assert status == 0 and "All tests passed" in report, report
    return intake.open_catalog(str(moved / "catalog.yaml"))


def test_styria(shared, tmp_path):
    catalog = build_and_move(shared, "styria", tmp_path)
    hourly, daily = catalog["ghi_hourly"].to_dask().ghi, catalog["ghi_daily_netcdf"].to_dask().ghi
    for mean in (hourly.mean("time").values, daily.mean("time").values):
        assert (mean[0, 0], mean[-1, 0]) == pytest.approx((224.68, 228.75), abs=0.05)
    assert daily.sizes == {"time": 31, "lat": 4, "lon": 7}
    np.testing.assert_allclose(daily.sel(time="2012-05-02"), hourly[23:47].mean("time"), rtol=1e-6)
    assert {catalog[name].reader.metadata["qc_status"] for name in catalog} == {"pass"}


def test_isimip_matches_its_published_coarse_grid(shared, tmp_path):
    ours = build_and_move(shared, "isimip_regrid", tmp_path)["ghi"].to_dask().ghi
    published = xr.load_dataset(shared / "data/isimip/rsds_obs-hist_coarse_1979-2014.nc").rsds
    assert ours.sizes["time"] == 13149
    np.testing.assert_allclose(
        ours, published.sortby("lat").transpose(*ours.dims), rtol=0, atol=1e-4
    )


@pytest.mark.parametrize(
    ("path", "raw", "name"),
    [
        ("formats/sarah_sis.nc", "SIS", "ghi"),
        ("formats/eobs_qq.nc", "qq", "ghi"),
        ("formats/cmip6_rsds.nc", "rsds", "ghi"),
        ("formats/cordex_rotated_pole.nc", "tasmax", "temp_air"),
        ("formats/ukcp18_360_day_rotated.nc", "rss", "rss"),
        ("inca/incal_hourly_201205.nc", "RH2M", "relative_humidity"),
        ("laos/monthly_means.nc", "short_rad", "ghi"),
    ],
)
def test_cf_samples_ingest_and_regrid(shared, project, path, raw, name):
    products = {
        "p": {"step": "ingest", "input": "raw"},
        "q": {
            "step": "regrid",
            "input": "p",
            "grid": {"resolution": 0.05 if "inca" in path else 0.5},
        },
    }
    catalog = project.write(None, products, {"path": str(shared / "data" / path)}).build()
    expected = float(xr.load_dataset(shared / "data" / path)[raw].astype(float).mean()) - 273.15 * (
        name == "temp_air"
    )
    assert float(catalog["p"].read()[name].astype(float).mean()) == pytest.approx(
        expected, rel=1e-5
    )
    assert float(catalog["q"].read()[name].mean()) == pytest.approx(expected, rel=0.15)
    for product in products:
        assert set(project.flagged(product)) <= {"missing_share", "grid_coverage", "input_quality"}
