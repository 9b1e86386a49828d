"""The static portal and the STAC catalog, and the previews that products carry for them."""
