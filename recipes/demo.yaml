# `sunwind demo` generates the inputs and builds this recipe. Copy it to start one of your own.
name: demo
title: Solar resource of Ecuador (synthetic demo)
description: >-
  Synthetic, satellite-like irradiance over Ecuador's real terrain.
  It shows what sunwind does, and says nothing about any real place.
license: CC0-1.0

sources:
  satellite:
    path: ../catalog/demo/inputs/synthetic_ghi_*.nc
    variables: {ghi: SIS}
    synthetic: true

products:
  ghi_hourly:
    title: Hourly GHI over Ecuador
    step: regrid
    input: satellite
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
