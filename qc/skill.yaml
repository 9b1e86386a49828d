# Rules on models that are held against observations, or corrected with them.

unused_stations:
  title: Stations not used
  measures: Stations that have no match in the model, or too few or unfit values.
  warn_above: 0

station_distance:
  title: Distance of the matches
  measures: Stations that match a site by id, although it is beyond `max_distance_km`.
  warn_above: 0

time_lag:
  title: Time lag
  measures: Places at which the model fits clearly better when it is shifted in time.
  warn_above: 0

height_difference:
  title: Heights
  measures: Metres between the heights of the model and of the observations.
  warn_above: 1

spread_ratio:
  title: Spread of the model
  measures: The model's standard deviation over the observed one.
  warn_below: 0.33
  warn_above: 3

correction_skill:
  title: Skill of the correction
  measures: Percentage points by which it lowers the mean absolute bias, on data that it has not seen.
  warn_below: -0.01

made_worse:
  title: Places made worse
  measures: Stations or cells whose bias grows by 0.5 percentage points (wind by 0.1 m/s), or RMSE by 5%.
  warn_above: 0

few_stations:
  title: Number of stations
  measures: 1 if there are too few to krige, or to leave one out; else 0.
  warn_above: 0

uncorrected:
  title: Uncorrected places
  measures: Places without usable gridded observations; for wind, 1 if no place is corrected.
  warn_above: 0

untrained_months:
  title: Months without training
  measures: Calendar months of the product that the fit has not seen.
  warn_above: 0

pairing:
  title: Paired days
  measures: The correlation of day-to-day changes between a paired model and the observations.
  warn_below: 0.2

common_period:
  title: Common period
  measures: Years by which the observations were moved to meet a free-running model.
  warn_above: 0

separation_skill:
  title: Choice of the separation model
  measures: Its RMSE against measured `dhi`, over that of the best model.
  warn_above: 1.25

wind_improvement:
  title: Skill of the wind correction
  measures: The p-value of Wilcoxon's test that it lowers the absolute errors, on data that it has not seen.
  warn_above: 0.05

mast_ratio:
  title: Level of the masts
  measures: Masts whose mean speed is under half of the model's, or over 1.5 times it.
  warn_above: 0

mast_distance:
  title: Distance from the masts
  measures: Kilometres from a mast to the farthest corrected place, without `within`.
  warn_above: 100

regression_skill:
  title: Skill of the regression
  measures: Its RMSE with each station left out, over that of the better baseline.
  warn_above: 0.95

band_coverage:
  title: Coverage of the band
  measures: The share of the days of stations left out that lie in the 95% band.
  warn_below: 0.9

predictor_range:
  title: Range of the predictors
  measures: Places with a predictor outside the curves of the training stations.
  warn_above: 0

redundant_predictors:
  title: Redundant predictors
  measures: Predictors that are the same at all stations, or that repeat another.
  warn_above: 0
