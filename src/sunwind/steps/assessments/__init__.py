"""For each of the larger steps: its findings, and the sections of its report."""
