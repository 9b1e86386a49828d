"""schema.org metadata, by which search engines find datasets. Links are relative to the page."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sunwind.portal.contents import Published, rfc3339


def catalog_metadata(title: str, pages: Mapping[str, Published]) -> dict[str, Any]:
    datasets = [_in_brief(product) | {"url": page} for page, product in pages.items()]
    return {
        "@context": "https://schema.org/",
        "@type": "DataCatalog",
        "name": title,
        "dataset": datasets,
    }


def dataset_metadata(product: Published, root: str) -> dict[str, Any]:
    manifest, about = product.manifest, product.manifest.about
    extent = manifest.metadata["extent"]
    west, south, east, north = extent["bbox"]
    shape = {"@type": "GeoShape", "box": f"{south} {west} {north} {east}"}
    content = {
        "@context": "https://schema.org/",
        **_in_brief(product),
        "identifier": f"{product.recipe['name']}/{manifest.product}/{manifest.version}",
        "version": manifest.version,
        "dateCreated": about.get("date_created"),
        "license": manifest.metadata.get("license"),
        "creator": about.get("institution")
        and {"@type": "Organization", "name": about["institution"]},
        "citation": about.get("references", "").splitlines(),
        "image": product.picture and root + product.picture,
        "spatialCoverage": {"@type": "Place", "geo": shape},
        "temporalCoverage": "/".join(map(rfc3339, extent.get("time", ()))),
        "variableMeasured": [
            {
                "@type": "PropertyValue",
                "name": name,
                "description": words.get("long_name", name),
                **({"unitText": words["units"]} if "units" in words else {}),
            }
            for name, words in manifest.metadata["variables"].items()
        ],
        "distribution": [
            {
                "@type": "DataDownload",
                "contentUrl": f"{root}{manifest.folder}/{download.path}",
                "encodingFormat": download.media_type,
                "contentSize": f"{download.size} B",
                **({"sha256": download.checksum} if download.checksum else {}),
            }
            for download in product.downloads
        ],
    }
    return {key: value for key, value in content.items() if value}


def _in_brief(product: Published) -> dict[str, Any]:
    return {"@type": "Dataset", "name": product.manifest.title, "description": product.summary}
