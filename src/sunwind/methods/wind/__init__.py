"""Wind: at any height, corrected with masts, and as a climate."""
