# The sun and wind of Ecuador, after Tapia et al. (2022) and Tapia's thesis (2023).
#
# Put these into data/ecuador beside this file:
#   nsrdb/*.h5        the NSRDB's hourly HDF5 files for 1998 to 2018, whole or cut to the region
#   ecuador.geojson   the outline of the country, with the Galápagos
#   wrf/*             hourly WRF output of one domain, raw or in the NEWA layout; the thesis ran
#                     2005 to 2018 at 3 km, each run with a day to spin up
#   masts.csv         mast, lat, lon
#   masts/*.csv       mast, time, speed, direction: ten-minute means at 80 m
# --only solar_subregions, or --only wind_atlas, needs just that half's files.
# The study used version 3 of the NSRDB. Later versions differ, and may not have its stripe.
name: ecuador
title: Solar and wind resource of Ecuador
references:
  - Tapia et al. (2022), doi:10.1016/j.renene.2022.03.049
  - NREL, National Solar Radiation Database

sources:
  mainland:
    path: data/ecuador/nsrdb/*.h5
    bbox: [-81.2, -5.1, -75.1, 1.6]
    period: [1998, 2018]
    variables: [ghi, altitude]
  galapagos:
    path: data/ecuador/nsrdb/*.h5
    bbox: [-91.8, -1.5, -89.1, 0.7]
    period: [1998, 2018]
    variables: [ghi, altitude]
  country: data/ecuador/ecuador.geojson
  wrf:
    path: data/ecuador/wrf/*
    spin_up: 24 h  # remove it if the files no longer have those hours
    variables: [wind_speed, wind_direction, air_density, altitude]
  masts:
    path: data/ecuador/masts/*.csv
    time: {from: time, zone: UTC-5, label: end}  # change these to your loggers' clock
    site: {id: mast, table: data/ecuador/masts.csv}
    variables:
      wind_speed: {from: speed, units: m s-1, height: 80}
      wind_direction: {from: direction, units: degree, height: 80}

products:
  ghi_repaired:
    step: repair
    input: mainland
    # The stripe that the study found. Without areas, sunwind searches for such stripes.
    areas:
      - {bbox: [-78.03, -1.72, -77.97, 0.14], period: ["2008-11-24", "2017-12-31"]}
    publish: false
  ghi_hourly:
    title: Hourly GHI over mainland Ecuador, at 3 km
    step: regrid
    input: ghi_repaired
    grid: {resolution: 0.027}
    formats: [zarr]
  ghi_monthly:
    title: Monthly GHI over mainland Ecuador
    step: aggregate
    input: ghi_hourly
    to: month
  ghi_climatology:
    title: Mean GHI over mainland Ecuador, by month
    step: climatology
    input: ghi_monthly
  solar_subregions:
    title: Solar subregions of mainland Ecuador
    step: regionalize
    input: ghi_climatology
    mask: country
    clusters: 22
    regions: 4
  ghi_variability:
    title: Variability of GHI over mainland Ecuador
    step: variability
    input: ghi_monthly
    zones: solar_subregions

  galapagos_hourly:
    title: Hourly GHI over the Galápagos, at 3 km
    step: regrid
    input: galapagos
    grid: {resolution: 0.027}
    formats: [zarr]
  galapagos_subregions:
    title: Solar subregions of the Galápagos
    step: regionalize
    input: galapagos_hourly
    mask: country
    clusters: 3
  galapagos_variability:
    title: Variability of GHI over the Galápagos
    step: variability
    input: galapagos_hourly
    zones: galapagos_subregions

  wind_80m:
    title: WRF's wind over Ecuador, at 80 m
    step: ingest
    input: wrf
    height: 80
    formats: [zarr]
  wind_subregions:
    title: Wind subregions of Ecuador
    step: regionalize
    input: wind_80m
    variable: wind_speed
    mask: country
    cluster_range: [6, 30]
    regions: 3
  wind_corrected:
    title: Wind over Ecuador at 80 m, corrected in the masts' region
    step: correct_wind
    model: wind_80m
    observations: masts
    train: [2016-11, 2017-10]
    test: [2015-01, 2015-09]
    within: wind_subregions
    formats: [zarr]
  wind_atlas:
    title: Wind atlas of Ecuador at 80 m
    step: wind_climate
    input: wind_corrected
    zones: wind_subregions
  wind_variability:
    title: Variability of the wind over Ecuador
    step: variability
    input: wind_corrected
    variable: wind_speed
    zones: wind_subregions
