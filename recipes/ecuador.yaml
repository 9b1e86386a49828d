# The solar subregions of Ecuador, after Tapia et al. (2022).
#
# Put these into data/ecuador beside this file:
#   nsrdb/*.h5        the NSRDB's hourly HDF5 files for 1998 to 2018, whole or cut to the region
#   ecuador.geojson   the outline of the country, with the Galápagos
# The study used version 3 of the NSRDB. Later versions differ, and may not have its stripe.
name: ecuador
title: Solar resource of Ecuador from the NSRDB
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
