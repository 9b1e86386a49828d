"""From weather to capacity factors, and how two of them work together."""
