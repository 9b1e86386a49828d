"""The intake catalog, in the version 1 YAML that intake 2 reads without sunwind."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import yaml

from sunwind.model.errors import InputError
from sunwind.publish.output import Manifest, Output

FORMAT = 1
Entries = dict[str, dict[str, Any]]


def entry_name(product: str, format_name: str) -> str:
    return product if format_name == "zarr" else f"{product}_netcdf"


def read_entries(output: Output) -> Entries:
    """The entries of the present catalog. Refuses one that a build must not overwrite."""
    if not output.catalog.exists():
        return {}
    try:
        content = yaml.safe_load(output.catalog.read_bytes())
        found, entries = content["metadata"]["sunwind_format"], dict(content["sources"])
    except (yaml.YAMLError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{output.catalog} is not a catalog that sunwind wrote, so it is left alone. "
            "Choose another output folder, or move that file away."
        ) from None
    if found != FORMAT:
        raise InputError(
            f"{output.catalog} has format {found}, from a later version of sunwind. "
            "Upgrade sunwind, or choose another output folder."
        )
    return entries


def entries_of(manifest: Manifest, recipe: str) -> Entries:
    metadata = {
        "recipe": recipe,
        "product": manifest.product,
        "fingerprint": manifest.version,
        "qc": f"{manifest.folder}/qc.json",
        "qc_report": f"{manifest.folder}/qc.html",
        "qc_status": manifest.qc_status,
        **manifest.metadata,
    }
    if manifest.exports:
        metadata["exports"] = {
            name: [f"{manifest.folder}/{file}" for file in files]
            for name, files in manifest.exports.items()
        }
    readers: dict[str, dict[str, Any]] = {
        "zarr": {"consolidated": True},
        # Otherwise intake takes a brace in a folder's name for a pattern.
        "netcdf": {"xarray_kwargs": {"engine": "h5netcdf"}, "path_as_pattern": False},
    }
    return {
        entry_name(manifest.product, name): {
            "description": manifest.title,
            "driver": name,
            "args": {"urlpath": "{{ CATALOG_DIR }}/" + manifest.file(name), **readers[name]},
            "metadata": _literal(metadata),
        }
        for name in manifest.formats
    }


def owner(entry: Mapping[str, Any]) -> tuple[str | None, str | None]:
    """The recipe and the product behind an entry."""
    metadata = entry.get("metadata") or {}
    return metadata.get("recipe"), metadata.get("product")


def write_catalog(output: Output, entries: Entries, about: Mapping[str, Any]) -> None:
    """``about`` has the recipe's name and title, and whatever else describes the catalog."""
    content = {
        "name": about["name"],
        "description": about["title"],
        "metadata": {"version": 1, "sunwind_format": FORMAT, **about},
        "sources": entries,
    }
    text = yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)
    # intake cuts this word out of the raw text; in a double-quoted string it can be escaped.
    output.replace(output.catalog, text.replace("!template ", "\\x21template "))


def _literal(value: Any) -> Any:
    """intake renders an entry's metadata as a Jinja template, so a brace must print itself."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return re.sub(r"\{[{%#]+", r"{{ '\g<0>' }}", value) if isinstance(value, str) else value


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        return self.represent_scalar("tag:yaml.org,2002:str", text, '"' if "!" in text else None)


_Dumper.add_representer(str, _Dumper.represent_text)
