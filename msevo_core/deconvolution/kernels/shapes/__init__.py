"""The peak shapes. Each module here is found by listing the folder.

A module holds one formula: `SHAPES`, a record for each shape that the formula draws, and five kernels.
Their first argument is the shape's code. `peak` is a row of position, height and the shape's parameters.

add(shape, peak, x, out)
    Add the peak's values at sorted x to `out`.
differentiate(shape, peak, x, out)
    Fill a zeroed row for each parameter; for a width, by its logarithm. There are enough rows for the
    module's longest shape.
area(shape, peak)
    Under the whole curve.
reach(shape, peak, level, side)
    How far from the apex, to the left (−1) or right (+1), it has fallen to `level` of its height.
extent(shape, peak, level)
    A quick upper bound on both reaches. Both are infinite if the flanks never become negligible.
"""
