# The solar resource of Iberia, now and at the end of the century, after Magarreiro's thesis.
#
# Put these into data/iberia beside this file. The runs are daily or hourly netCDF files of one
# regional model on one grid, with `rsds` as CORDEX names it; the thesis used WRF at 9 km.
#   evaluation/*.nc   the run that a reanalysis drives
#   historical/*.nc   the run that a climate model drives
#   rcp85/*.nc        its projection
#   stations.csv      station, lat, lon
#   daily/*.csv       station, date, ghi; the thesis had 64 pyranometers of AEMET and IPMA
name: iberia
title: Solar resource of the Iberian Peninsula
references: >-
  Magarreiro, Solar Energy Potential in a Changing Climate, doctoral thesis, Universidade de Lisboa

sources:
  evaluation: {path: data/iberia/evaluation/*.nc, variables: {ghi: rsds}, period: [1989, 2012]}
  historical: {path: data/iberia/historical/*.nc, variables: {ghi: rsds}, period: [1970, 2000]}
  rcp85: {path: data/iberia/rcp85/*.nc, variables: {ghi: rsds}, period: [2070, 2100]}
  pyranometers:
    path: data/iberia/daily/*.csv
    time: date
    site: {id: station, table: data/iberia/stations.csv}
    variables:
      ghi: {units: kJ m-2}  # a total for each day; change it to your files' units

products:
  model_skill:
    title: The model against the pyranometers
    step: evaluate
    model: evaluation
    observations: pyranometers
  ghi_present:
    title: Corrected GHI of the present climate
    step: correct_solar
    model: evaluation
    observations: pyranometers
  ghi_seasons:
    title: Solar resource maps, by season
    step: climatology
    input: ghi_present
    by: season

  # The historical run ends where the thesis's observations begin, so QC warns of the period.
  ghi_baseline:
    title: Corrected GHI of the historical run
    step: correct_solar
    model: historical
    observations: pyranometers
    paired: false
  ghi_future:
    title: Corrected GHI at the end of the century
    step: correct_solar
    model: historical
    observations: pyranometers
    paired: false
    future: rcp85
  ghi_change:
    title: Change of GHI by the end of the century
    step: anomalies
    baseline: ghi_baseline
    future: ghi_future
