"""Any bytes give a result or a clear error. ``make fuzz`` tries far more of them."""

import gzip
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT
from hypothesis import example, given, settings
from hypothesis import strategies as st
from small_world import INPUTS, USES

from sunwind import InputError, open_source
from sunwind.recipe.check import check_recipe
from sunwind.recipe.inspection import inspect_file
from sunwind.recipe.load import load_recipe
from sunwind.recipe.schema import ProductOptions
from sunwind.steps import step_class

many = settings(max_examples=5 * settings().max_examples)
ODD = [
    *(
        "",
        " ",
        "-1",
        "0",
        "1e400",
        "-1e-400",
        "nan",
        ".inf",
        "9" * 30,
        "9" * 5000,
        "1e30",
        "0.0001",
    ),
    *(
        "\0",
        "\r",
        "\n",
        "\t",
        '"',
        "'",
        ",",
        ";",
        "#",
        "%",
        "{",
        "[",
        "]",
        "*a",
        "&a ",
        ": ",
        "- ",
        "~",
        "\\",
    ),
    *(
        "é",
        "٣",
        "²",
        "\ufeff",
        "\u2028",
        "😀",
        "{{ x }}",
        "!!binary ",
        "<<: ",
        "../",
        "/",
        "(",
        "1/0",
        "m**99999",
    ),
    *(
        "2020-02-30",
        "0000-01-01",
        "9999-12-31",
        "24:00",
        "+25:00",
        "Z",
        "UTC+99",
        "%Q",
        "time",
        "lat",
        "true",
    ),
]
INSERTS = st.sampled_from(ODD).map(str.encode) | st.binary(max_size=8)


@st.composite
def mutated(draw, originals):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)) | st.integers(0, 120))
        lost = draw(st.sampled_from([0, 0, 1, 2, 5, 40, 10**6]))
        added = draw(INSERTS | st.just(content[max(at - 50, 0) : at]))
        content = content[:at] + added + content[at + lost :]
    return content


def tables():
    time = pd.date_range("2020-06-01", periods=12, freq="h")
    frame = pd.DataFrame({"time": time, "station": ["a", "b"] * 6, "lat": 47, "lon": [15, 16] * 6})
    frame["temp_air (degC)"] = np.linspace(10, 20, 12).round(1)
    parts = frame.drop(columns="time").assign(year=2020, month=6, day=time.hour + 1)
    plain = frame.to_csv(index=False)
    return [
        plain.encode(),
        plain.encode("utf-16"),
        gzip.compress(plain.encode(), mtime=0),
        frame.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M").encode(),
        (
            "# logger\r\n\r\n"
            + frame.to_csv(index=False, quoting=1, date_format="%Y-%m-%dT%H:%M+02:00")
        ).encode(),
        parts.to_csv(index=False, sep="\t").encode(),
        frame.to_parquet(),
    ]


def is_clear(error):
    return len(str(error).split()) > 3 and "Traceback" not in str(error)


@many
@given(mutated(tables()) | st.binary(max_size=200))
@example(b"time,lat,lon,temp_air (deg degC)\n2020-06-01,47,15,1\n")
def test_a_table(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.csv").write_bytes(content)
    with suppress(InputError):
        assert inspect_file(str(path))
    try:
        assert open_source(path, format="table").compute().sizes["site"]
    except InputError as error:
        assert is_clear(error)


RECIPES = [path.read_bytes() for path in sorted((ROOT / "recipes").glob("*.yaml"))]


@many
@given(mutated(RECIPES) | st.binary(max_size=200))
@example(b"name: a\nfloat: 1\nx[: 2\n")
def test_a_recipes_bytes(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.yaml").write_bytes(content)
    try:
        assert load_recipe(path).products
    except InputError as error:
        assert is_clear(error) and str(error).startswith(str(path))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, data in INPUTS.items():
        data.to_netcdf(folder / f"{name}.nc")
    return folder


SCALARS = st.sampled_from([*ODD, *INPUTS, None, "ghi", "2019", "5 km", "month", "auto", "csv"])
VALUES = (
    SCALARS
    | st.lists(SCALARS, max_size=4)
    | st.dictionaries(
        st.sampled_from(
            ["from", "layer", "bbox", "resolution", "crs", "like", "format", "time", "ghi"]
        ),
        SCALARS,
        max_size=2,
    )
)


@many
@given(st.sampled_from(list(USES)), st.data())
def test_any_value_of_any_option(inputs, step, data):
    keys = [*step_class(step).model_fields, *ProductOptions.model_fields]
    product = {"step": step} | USES[step] | {data.draw(st.sampled_from(keys)): data.draw(VALUES)}
    sources = {name: f"{name}.nc" for name in INPUTS if name in str(product)}
    recipe = {"name": "fuzzed", "sources": sources, "products": {"p": product}}
    (path := inputs / "recipe.yaml").write_text(yaml.safe_dump(recipe))
    try:
        assert check_recipe(path, inputs / "out")
    except InputError as error:
        assert is_clear(error)
