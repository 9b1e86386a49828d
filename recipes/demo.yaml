# `sunwind demo` generates the inputs and builds this recipe. Copy it to start one of your own.
name: demo
title: Sun and wind of Ecuador (synthetic demo)
description: >-
  Synthetic sun and wind from a satellite, models and stations, over Ecuador's real terrain.
  It shows what sunwind does, and says nothing about any real place.
license: CC0-1.0

sources:
  satellite:
    path: ../catalog/demo/inputs/synthetic_ghi_*.nc
    variables: {ghi: SIS}
    synthetic: true
  land: ../catalog/demo/inputs/maps/land_altitude.nc
  regional_model: ../catalog/demo/inputs/model/synthetic_rsds_past.nc
  projection: ../catalog/demo/inputs/model/synthetic_rsds_future.nc
  stations:
    path: ../catalog/demo/inputs/model/synthetic_stations.csv
    variables:
      ghi: {from: radiation, units: MJ m-2}
    synthetic: true
  wrf:
    path: ../catalog/demo/inputs/wind/synthetic_wrfout_d01_*
    spin_up: 12 h
  masts:
    path: ../catalog/demo/inputs/wind/synthetic-*.csv
    time: {from: Timestamp, zone: UTC-5, label: end}
    variables:
      wind_speed: {from: WS_80m, height: 80}
      wind_direction: {from: WD_80m, height: 80}
    synthetic: true

products:
  ghi_repaired:
    title: Satellite GHI without its artefacts
    step: repair
    input: satellite
    formats: [zarr]
  ghi_hourly:
    title: Hourly GHI over Ecuador
    step: regrid
    input: ghi_repaired
    grid: {bbox: [-81.25, -5.25, -75.25, 1.5], resolution: 0.125}
    formats: [zarr]
  ghi_daily:
    title: Daily GHI over Ecuador
    step: aggregate
    input: ghi_hourly
    to: day
  ghi_monthly:
    title: Monthly GHI over Ecuador
    step: aggregate
    input: ghi_daily
    to: month
  ghi_cities:
    title: Daily GHI in four cities
    step: extract
    input: ghi_daily
    sites:
      - {id: Quito, lat: -0.22, lon: -78.51, altitude: 2850}
      - {id: Guayaquil, lat: -2.19, lon: -79.89, altitude: 4}
      - {id: Cuenca, lat: -2.9, lon: -79.0, altitude: 2560}
      - {id: Coca, lat: -0.46, lon: -76.99, altitude: 255}
  ghi_climatology:
    title: Mean GHI over Ecuador, by month
    step: climatology
    input: ghi_monthly
    by: month
  solar_subregions:
    title: Solar subregions of Ecuador
    step: regionalize
    input: ghi_climatology
    mask: land
    altitude: land
    cluster_range: [6, 20]
    regions: 3
  ghi_variability:
    title: Variability of GHI from year to year
    step: variability
    input: ghi_monthly
    zones: solar_subregions
    qc:
      record_length: {warn_below: 6}  # a real study needs ten years or more
  monthly_clusters:
    title: Clusters of daily GHI in each month
    step: dynamic_clusters
    input: ghi_daily
    mask: land
    windows: month
    merge_below: 0.25 kWh m-2 d-1

  model_skill:
    title: The regional model against the stations
    step: evaluate
    model: regional_model
    observations: stations
  ghi_corrected:
    title: The regional model, corrected with the stations
    step: correct_solar
    model: regional_model
    observations: stations
  ghi_future:
    title: Its projection for 2081 to 2100, corrected alike
    step: correct_solar
    model: regional_model
    observations: stations
    future: projection
  ghi_change:
    title: Change of GHI by the end of the century
    step: anomalies
    baseline: ghi_corrected
    future: ghi_future

  ghi_quito:
    step: extract
    input: ghi_hourly
    sites: [{id: Quito, lat: -0.22, lon: -78.51, altitude: 2850}]
    publish: false
  irradiance_quito:
    title: Hourly global, diffuse and direct irradiance in Quito
    step: separate
    input: ghi_quito

  wind_80m:
    title: The model's wind at 80 m
    step: ingest
    input: wrf
    height: 80
    variables: [wind_speed, wind_direction, air_density, altitude]
    formats: [zarr]
  wind_subregions:
    title: Wind subregions of Ecuador
    step: regionalize
    input: wind_80m
    variable: wind_speed
    clusters: 4
    variogram: none  # the planted climates end abruptly, whatever the distance
  wind_corrected:
    title: Wind at 80 m, corrected with four masts
    step: correct_wind
    model: wind_80m
    observations: masts
    method: auto
    train: 2019
    test: 2020
    within: wind_subregions
  wind_atlas:
    title: Wind atlas of Ecuador at 80 m
    step: wind_climate
    input: wind_corrected
    zones: wind_subregions
