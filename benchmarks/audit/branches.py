"""Which way each conditional jump went, in the reference's code that touches private data."""

import ast
import dis
import linecache
import sys
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import dpstream

ROOT = Path(dpstream.__file__).parent
PRIVATE_PATHS = (
    *("counting.py", "sketch.py", "boosting.py", "semi_coreset.py", "secret/batched.py"),
    *(f"dense_balls/{name}.py" for name in ("tree", "one_cluster", "high_dimension", "peeling")),
    *(f"secret/{name}.py" for name in ("epochs", "routing", "batch_routing")),
)
FILES = {str(ROOT / path): path for path in PRIVATE_PATHS}
ONE_WAY = {
    "if point is not None and len(grown.centers):": "the sketch publishes a center at step 1",
    "if size == 1:": "only in dimension 1, and on no data",
}
"""Conditions that no stream in the plane can send both ways, with the reason."""


def excuse(path, line):
    return ONE_WAY.get(linecache.getline(str(ROOT / path), line).strip())


class Branches:
    def __init__(self):
        self.successors = defaultdict(lambda: defaultdict(set))

    @contextmanager
    def watching(self):
        sys.settrace(self._enter)
        try:
            yield
        finally:
            sys.settrace(None)

    def _enter(self, frame, event, argument):
        if frame.f_code.co_filename not in FILES:
            return None
        frame.f_trace_opcodes = True
        successors, previous = self.successors[frame.f_code], None

        def step(frame, event, argument):
            nonlocal previous
            if event == "opcode":
                successors[previous].add(frame.f_lasti)
                previous = frame.f_lasti
            return step

        return step

    def jumps(self):
        """(File, line, whether it went both ways) in each function that ran, less `_guards`."""
        for code, successors in self.successors.items():
            prefix = None
            for instruction in dis.get_instructions(code):
                line, name = instruction.positions.lineno, instruction.opname
                if "JUMP" in name and "_IF_" in name and line not in _guards(code.co_filename):
                    # The tracer reports an instruction at the offset of its prefix.
                    ways = successors[instruction.offset] | successors[prefix or -1]
                    yield FILES[code.co_filename], line, len(ways) == 2
                prefix = instruction.offset if name == "EXTENDED_ARG" else None


@cache
def _guards(filename):
    """The lines of assertions, of conditions that only raise, and of loops, which jump twice."""
    nodes = ast.walk(ast.parse(Path(filename).read_text(encoding="utf-8")))
    return {
        line
        for node in nodes
        if isinstance(node, ast.Assert | ast.While)
        or (isinstance(node, ast.If) and isinstance(node.body[0], ast.Raise))
        for line in range(node.lineno, node.test.end_lineno + 1)
    }
