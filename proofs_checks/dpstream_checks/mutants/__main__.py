"""`python -m dpstream_checks.mutants` prints spec/mutants.md."""

import sys

from dpstream_checks.mutants.catalog import markdown, mutants

if __name__ == "__main__":
    sys.stdout.buffer.write(markdown(mutants()).encode())
