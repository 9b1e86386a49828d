# Rules on what was found while a table was read. They apply to products made straight from it.

unread_rows:
  title: Rows and cells not read
  measures: Rows without a readable time or station, and cells with text in place of a number.
  warn_above: 0

impossible_values:
  title: Impossible values
  measures: Station values beyond physical limits, which were removed.
  warn_above: 0

stuck_sensor:
  title: Stuck sensors
  measures: Long runs of one value. They are kept, since calms are real.
  warn_above: 0

station_clock:
  title: Station clocks
  measures: Hours between a station's daylight and the sun's, in its worst month.
  warn_above: 0.75
