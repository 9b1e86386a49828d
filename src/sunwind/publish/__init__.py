"""Writing products, and the catalog that lists them."""
