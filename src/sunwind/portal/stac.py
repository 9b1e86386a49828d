"""The STAC catalog: a collection for each product, with its present version as the one item."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from sunwind.portal.contents import Contents, Published, rfc3339
from sunwind.publish.catalog import FORMAT

ROOT = "stac/catalog.json"
_VERSION = "1.1.0"
_DATACUBE = "https://stac-extensions.github.io/datacube/v2.2.0/schema.json"
_FILE = "https://stac-extensions.github.io/file/v2.1.0/schema.json"
_SHA256_AS_MULTIHASH = "1220"


def stac_files(contents: Contents) -> dict[str, bytes]:
    files, children = {}, {}
    for name, product in contents.products.items():
        children[f"./{name}/collection.json"] = product.manifest.title
        files[f"stac/{name}/collection.json"] = _encoded(_collection(product))
        files[f"stac/{name}/item.json"] = _encoded(_item(product, contents))
    name = "-".join(recipe["name"] for recipe in contents.recipes)
    return files | {ROOT: stac_catalog(name, contents.title, children)}


def stac_catalog(name: str, title: str, children: Mapping[str, str]) -> bytes:
    links = [_link("child", path) | {"title": text} for path, text in children.items()]
    return _encoded(
        {
            "type": "Catalog",
            "stac_version": _VERSION,
            "id": name,
            "title": title,
            "description": _as_markdown(title),
            "sunwind:format": FORMAT,
            "links": [_link("root", "./catalog.json"), *links],
        }
    )


def _collection(product: Published) -> dict[str, Any]:
    manifest, extent = product.manifest, product.manifest.metadata["extent"]
    interval = [rfc3339(time) for time in extent["time"]] if "time" in extent else [None, None]
    return {
        "type": "Collection",
        "id": manifest.product,
        **_description(product),
        "extent": {"spatial": {"bbox": [extent["bbox"]]}, "temporal": {"interval": [interval]}},
        **_files(product),
        "links": [
            _link("root", "../catalog.json"),
            _link("parent", "../catalog.json"),
            _link("item", "./item.json", "application/geo+json"),
            _link("about", f"../../portal/products/{manifest.product}.html", "text/html"),
        ],
    }


def _item(product: Published, contents: Contents) -> dict[str, Any]:
    manifest, extent = product.manifest, product.manifest.metadata["extent"]
    # An item must have a time, so a map without one has that of its making.
    times: dict[str, Any] = {"datetime": manifest.about.get("date_created", "1970-01-01T00:00:00Z")}
    if "time" in extent:
        start, end = map(rfc3339, extent["time"])
        times = {"datetime": None, "start_datetime": start, "end_datetime": end}
    inputs = [
        _link("derived_from", f"../{name}/item.json", "application/geo+json")
        for name, version in manifest.made_from.items()
        if name in contents.products and contents.products[name].manifest.version == version
    ]
    return {
        "type": "Feature",
        "id": f"{manifest.product}-{manifest.version}",
        "collection": manifest.product,
        "bbox": extent["bbox"],
        "geometry": _geometry(extent["bbox"]),
        "properties": _description(product) | times,
        **_files(product),
        "links": [
            _link("root", "../catalog.json"),
            _link("parent", "./collection.json"),
            _link("collection", "./collection.json"),
            *inputs,
        ],
    }


def _description(product: Published) -> dict[str, Any]:
    manifest, about = product.manifest, product.manifest.about
    licence = manifest.metadata.get("license") or ""
    content = {
        "title": manifest.title,
        "description": _as_markdown(product.summary),
        "license": licence if re.fullmatch(r"[\w.+-]+", licence, re.ASCII) else "other",
        "sunwind:fingerprint": manifest.version,
        "sunwind:qc_status": manifest.qc_status,
        "sunwind:synthetic": manifest.metadata["synthetic"],
    }
    if "institution" in about:
        content["providers"] = [{"name": about["institution"], "roles": ["producer"]}]
    if "cube" in about:
        dimensions = dict(about["cube"]["dimensions"])
        if time := dimensions.get("time"):
            dimensions["time"] = time | {"extent": list(map(rfc3339, time["extent"]))}
        content |= {"cube:dimensions": dimensions, "cube:variables": about["cube"]["variables"]}
    return content


def _files(product: Published) -> dict[str, Any]:
    folder, assets = f"../../{product.manifest.folder}", dict[str, Any]()
    for download in product.downloads:
        key = download.format if download.format in product.manifest.formats else download.path
        assets[key] = {"href": f"{folder}/{download.path}", "type": download.media_type}
        assets[key] |= {"roles": ["data"], "file:size": download.size}
        if download.checksum:
            assets[key]["file:checksum"] = _SHA256_AS_MULTIHASH + download.checksum
    assets["qc"] = {"href": f"{folder}/qc.html", "type": "text/html", "roles": ["metadata"]}
    if product.picture:
        picture = f"../../{product.picture}"
        assets["thumbnail"] = {"href": picture, "type": "image/png", "roles": ["thumbnail"]}
    extensions = [_DATACUBE, _FILE] if "cube" in product.manifest.about else [_FILE]
    return {"stac_version": _VERSION, "stac_extensions": extensions, "assets": assets}


def _geometry(bbox: Sequence[float]) -> dict[str, Any]:
    west, south, east, north = bbox
    if west == east or south == north:
        if (west, south) == (east, north):
            return {"type": "Point", "coordinates": [west, south]}
        return {"type": "MultiPoint", "coordinates": [[west, south], [east, north]]}
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    boxes = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    if len(boxes) == 1:
        return {"type": "Polygon", "coordinates": boxes[0]}
    return {"type": "MultiPolygon", "coordinates": boxes}


def _link(relation: str, path: str, media_type: str = "application/json") -> dict[str, str]:
    return {"rel": relation, "href": path, "type": media_type}


def _as_markdown(text: str) -> str:
    """STAC browsers render a description as CommonMark."""
    return re.sub(r"[\\`*<\[]|(?<!\w)_|^[#>]", r"\\\g<0>", text, flags=re.MULTILINE)


def _encoded(content: Mapping[str, Any]) -> bytes:
    return json.dumps(content, ensure_ascii=False, allow_nan=False).encode() + b"\n"
