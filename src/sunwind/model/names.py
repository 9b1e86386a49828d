"""What recipes, products and joined catalogs may be called, in files and URLs alike."""

import re

NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*")
LONGEST_NAME = 80
