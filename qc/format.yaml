# Rules on the form of a product. Each compares one measured value with its thresholds.
# A recipe overrides them for a product: qc: {missing_share: {warn_above: 0.2}, time_gaps: off}

cf_compliance:
  title: CF conventions
  measures: Errors that the IOOS compliance checker finds against CF 1.11.
  fail_above: 0

cf_recommendations:
  title: CF recommendations
  measures: Warnings of the same checker.
  warn_above: 0

time_order:
  title: Order of time
  measures: Steps of the product that do not come after the step before them.
  fail_above: 0

time_gaps:
  title: Gaps in time
  measures: Stretches of the record that have no time step.
  warn_above: 0

time_repeats:
  title: Repeats in time
  measures: Time steps that stand more than once in the input.
  warn_above: 0
