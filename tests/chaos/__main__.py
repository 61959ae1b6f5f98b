"""`make chaos`: the long run."""

import argparse
import shutil
import tempfile
from pathlib import Path

from tests.chaos.run import run

parser = argparse.ArgumentParser()
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--faults", type=int, default=1000)
options = parser.parse_args()

folder = Path(tempfile.mkdtemp(prefix="esg-chaos-"))
print(f"Logs are in {folder}, and stay there if the run fails.")
struck = run(folder, options.seed, options.faults, lambda line: print(line, flush=True))
shutil.rmtree(folder)
print(f"Survived {struck.total()} faults: {dict(sorted(struck.items()))}")
