"""Splitting global irradiance into its diffuse and direct parts."""
