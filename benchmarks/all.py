"""Run every benchmark, one after another. It exits with 1 if any target is missed.

python benchmarks/all.py PATH    # PATH is a folder that holds the release to compare with
"""

import subprocess
import sys
from pathlib import Path

if len(sys.argv) != 2:
    raise SystemExit(__doc__)
RELEASE = sys.argv[1]
SCRIPTS = [
    ["start.py", RELEASE],
    ["precision_search.py"],
    ["grouped_search.py"],
    ["engine.py", "--release", RELEASE],
    ["duals_and_fields.py"],
    ["constraints.py"],
    ["sweep.py"],
    ["engine.py"],
    ["search.py"],
    ["precision.py"],
    ["algebra.py"],
]

subprocess.run([sys.executable, "-m", "toricdesign", "doctor", "--compile"], stdout=subprocess.PIPE)
statuses = []
for script, *arguments in SCRIPTS:
    print(f"\n## {' '.join([script, *arguments[:1]])}\n", flush=True)
    line = [sys.executable, Path(__file__).with_name(script), *arguments]
    statuses.append(subprocess.run(line).returncode)
sys.exit(any(statuses))
