# Rules that hold irradiance against the sun. They catch a wrong clock, longitude or unit.

night_sunshine:
  title: Sunshine at night
  measures: The share of all irradiation that falls while the sun is over 6° below the horizon.
  warn_above: 0.002
  fail_above: 0.1

solar_noon:
  title: Timing of daylight
  measures: Hours between the middle of the data's daylight and solar noon.
  # Clouds that gather every afternoon move it by up to about half an hour.
  warn_above: 0.75

sun_limit:
  title: Limit set by the sun
  measures: Time steps with more irradiance than the sun of that date and latitude can give.
  warn_above: 0

clearness:
  title: Level of sunshine
  measures: Mean irradiance as a share of that above the atmosphere.
  warn_below: 0.1
  warn_above: 0.9
