"""Time `toricdesign verify` on 4ti2's output, beside the time that 4ti2 took to find it.

Run from the checkout: python benchmarks/verify.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from toricdesign.bridges.programs import require

OA27 = str(Path(__file__).resolve().parents[1] / "examples" / "designs" / "oa27.csv")
CASES = {"oa27": [OA27], "3x3x4 2fi": ["3x3x4", "--model", "2fi"], "2^5": ["2^5"]}


def seconds(command: list[str], folder: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    ours, peer = [sys.executable, "-m", "toricdesign"], str(require("4ti2").path)
    print(f"{'design':<10} {'circuits':>9} {'4ti2 -p64':>10} {'verify':>8} {'ratio':>6}")
    for name, design in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            seconds([*ours, "matrix", *design, "-o", "a.mat"], folder)
            finding = seconds([peer, "-q", "-p", "64", "a"], folder)
            checking = seconds([*ours, "verify", *design, "--circuits", "a.cir"], folder)
            count = int(Path(folder, "a.cir").read_text().split(maxsplit=1)[0])
        ratio = checking / finding
        print(f"{name:<10} {count:>9,} {finding:>8.2f} s {checking:>6.2f} s {ratio:>6.2f}")


if __name__ == "__main__":
    main()
