"""Quantities that follow from others."""

from __future__ import annotations

from typing import Any

import numpy as np

LOWEST_BEAM = float(np.cos(np.radians(88)))


def wind_direction(u: Any, v: Any) -> Any:
    """Degrees clockwise from north from which the wind blows."""
    return (180 + np.degrees(np.arctan2(u, v))) % 360


def relative_humidity(temperature: Any, dew_point: Any) -> Any:
    """In % over water, from degC, by Magnus's formula with the constants 17.625 and 243.04."""
    exponent = 17.625 * (dew_point / (243.04 + dew_point) - temperature / (243.04 + temperature))
    return np.minimum(100 * np.exp(exponent), 100)


def split_beam(ghi: Any, beam: Any, cos_zenith: Any, sun_irradiance: Any) -> tuple[Any, Any]:
    """``dni`` and ``dhi`` from the beam on the horizontal, so that ``ghi = dhi + dni cos z``.

    Beyond a zenith of 88° all light counts as diffuse, since dividing by the cosine would explode.
    """
    dni = np.minimum(np.minimum(beam, ghi) / np.maximum(cos_zenith, LOWEST_BEAM), sun_irradiance)
    dni = dni * (cos_zenith >= LOWEST_BEAM)
    return dni, np.maximum(ghi - dni * cos_zenith, 0)
