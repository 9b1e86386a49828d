# The study of Beyaztas et al. (2019), doi:10.1080/19942060.2019.1676314.
# Its station records are not public. Put them in data/burkina_faso/, and adapt the columns:
#   daily.csv     date, station, radiation, wind, temperature, humidity, evaporation
#   stations.csv  station, lat, lon
name: burkina-faso
title: The mean year of solar radiation in Burkina Faso, from other weather records

sources:
  stations:
    path: data/burkina_faso/daily.csv
    period: [1998, 2012]
    time: date
    site: {id: station, table: data/burkina_faso/stations.csv}
    variables:
      ghi: {from: radiation, units: MJ m-2 d-1}
      wind_speed: {from: wind, units: m s-1}
      temp_air: {from: temperature, units: degC}
      relative_humidity: {from: humidity, units: "%"}
      # From a pan. Evaporation that was computed from radiation is no fair predictor.
      evaporation: {from: evaporation, units: mm d-1}

products:
  ghi_by_gcv:
    title: Predicted radiation at Ouahigouya and Dori, chosen by GCV
    step: predict_radiation
    input: stations
    predictors: [wind_speed, temp_air, relative_humidity, vapour_pressure_deficit, evaporation]
    holdout: [Ouahigouya, Dori]
  ghi_by_gbic:
    title: Predicted radiation at Ouahigouya and Dori, chosen by GBIC
    step: predict_radiation
    input: stations
    predictors: [wind_speed, temp_air, relative_humidity, vapour_pressure_deficit, evaporation]
    holdout: [Ouahigouya, Dori]
    criterion: gbic
