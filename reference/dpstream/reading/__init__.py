"""Rows of numbers from files and pipes, in constant memory. docs/input.md gives the rules.

One rule shapes the design: a data row never changes how another is read, or which step it takes.
So the format comes from the header and the options, a record is a row, and each cell is read alone.
What a row shows of the table's shape can only stop the run.
"""

from dpstream.reading.files import Rows, open_rows
from dpstream.reading.options import FORMATS, ReadOptions

__all__ = ["FORMATS", "ReadOptions", "Rows", "open_rows"]
