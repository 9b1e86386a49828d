# The root catalog. Builds land in folders beside it; `make demo` makes the one named here.
description: Catalogs built in this checkout
metadata:
  version: 1
  sunwind_root: 1
sources:
  demo:
    description: The demo's products, from synthetic data. Build them with `make demo`.
    driver: yaml_file_cat
    args:
      path: "{{ CATALOG_DIR }}/demo/catalog.yaml"
