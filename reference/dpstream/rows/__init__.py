"""From the shapes that callers hold (arrays, lists, data frames, records) to arrays of floats.

Whatever carries names is read by them or refused, and each cell is read on its own.
"""

from dpstream.rows.bounds_forms import bounds_of as bounds_of
from dpstream.rows.bounds_forms import box_of as box_of
from dpstream.rows.bounds_forms import require_center_fits as require_center_fits
from dpstream.rows.bounds_forms import split_bounds as split_bounds
from dpstream.rows.bounds_forms import warn_of_two_readings as warn_of_two_readings
from dpstream.rows.names import is_row as is_row
from dpstream.rows.schema import Schema as Schema
