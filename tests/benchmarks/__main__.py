"""Print the tables of docs/benchmarks.md: `python -m tests.benchmarks [NAME ...]`.

Run it on a quiet machine. Peers that are not installed are left out.
"""

import subprocess
import sys

TABLES = {
    "accuracy": "Accuracy",
    "alignment": "Alignment speed",
    "whole_job": "The whole job",
    "raw": "RAW",
    "scaling": "Scaling",
    "window": "The window",
    "gpu": "The GPU path",
    "batch_memory": "Batch memory",
    "sequences": "Sequences",
    "highlights": "Highlights",
    "ghosts": "Deghosting",
}

if unknown := set(sys.argv[1:]) - set(TABLES):
    sys.exit(f"There is no table {', '.join(unknown)}. Choose from {', '.join(TABLES)}.")
for name in sys.argv[1:] or TABLES:
    print(f"\n## {TABLES[name]}\n", flush=True)
    # A process each, so that none inherits another's memory or threads.
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=True)
