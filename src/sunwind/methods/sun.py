"""Where the sun stands, in any calendar."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sunwind.model.arrays import Floats, Integers
from sunwind.model.grids import wrap
from sunwind.model.time import DAY

SOLAR_CONSTANT = 1361.0  # W m-2
_TROPICAL_YEAR = 365.2422
_MODEL_YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}


@dataclass(frozen=True)
class Sun:
    """The point on Earth with the sun at its zenith, in degrees, for each of several times."""

    lat: Floats
    lon: Floats
    irradiance: Floats
    """Normal to the beam, outside the atmosphere, in W m-2."""


def sun_at(seconds: Integers, calendar: str) -> Sun:
    """The sun at UTC times, from its mean orbital elements; good to about 0.02°.

    A model calendar's year is stretched to the real one, so that its seasons stay in place.
    """
    stretch = _TROPICAL_YEAR / _MODEL_YEARS.get(calendar, _TROPICAL_YEAR)
    days = seconds / DAY * stretch - 10957.5  # since noon on 2000-01-01
    mean_longitude = 280.460 + 0.9856474 * days
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    equation_of_time = mean_longitude - np.degrees(right_ascension)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return Sun(
        lat=np.degrees(np.arcsin(np.sin(obliquity) * np.sin(longitude))),
        lon=wrap(180 - 360 * (seconds % DAY) / DAY - equation_of_time),
        irradiance=SOLAR_CONSTANT / distance**2,
    )


def daily_extraterrestrial(sun: Sun, lat: Floats) -> Floats:
    """The day's mean irradiance on a horizontal plane above the air, ``(time, lat)``, in W m-2.

    ``S / pi * (w sin(lat) sin(d) + cos(lat) cos(d) sin(w))``, with ``d`` the declination and
    ``w`` the hour angle of sunset.
    """
    phi, declination = np.radians(lat), np.radians(sun.lat)[:, None]
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return sun.irradiance[:, None] / np.pi * height


def possible_irradiance(sun_irradiance: Floats, cos_zenith: Floats) -> Floats:
    """BSRN's "physically possible" limit of global irradiance, ``1.5 S cos(z)^1.2 + 100``."""
    return 1.5 * sun_irradiance * np.maximum(cos_zenith, 0) ** 1.2 + 100
