# The checks that single steps bring along.

input_quality:
  title: Quality of the inputs
  measures: Products that this one is made from and that have warnings.
  warn_above: 0

conservation:
  title: Conservation
  measures: The relative change of the area integral in conservative regridding.
  fail_above: 1.0e-5

interpolation_shift:
  title: Shift by interpolation
  measures: The relative change of the area integral in bilinear or nearest regridding.
  warn_above: 0.02

grid_coverage:
  title: Coverage of the grid
  measures: The share of the new grid's cells that have too little valid input for a value.
  warn_above: 0.5

incomplete_periods:
  title: Complete periods
  measures: The share of places that have values, but never enough for a mean.
  warn_above: 0

repaired_share:
  title: Repairs
  measures: The share of the cells in which values were replaced.
  warn_above: 0.05
