"""Runs every benchmark in turn. Options, such as --quick, are passed on."""

import subprocess
import sys

if __name__ == "__main__":
    names = ("loop", "crowding", "delivery", "identity", "imports", "kafka", "screening", "operations", "names")
    runs = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *sys.argv[1:]], check=False) for name in names]
    sys.exit(max(abs(run.returncode) for run in runs))
