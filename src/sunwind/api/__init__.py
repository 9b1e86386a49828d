"""The functions for scripts and notebooks."""
