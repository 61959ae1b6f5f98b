"""`make chaos`: the long run, in legs that each have their own server, workers and seed."""

import argparse
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

from tests.chaos.run import run


def leg(seed, faults):
    """How often each kind of fault struck, or None if the leg failed."""
    folder = Path(tempfile.mkdtemp(prefix=f"esg-chaos-{seed}-"))
    try:
        struck = run(folder, seed, faults, lambda line: print(f"seed {seed}: {line}", flush=True))
    except BaseException:
        traceback.print_exc()
        print(f"FAILED: --seed {seed} --faults {faults}. Logs are in {folder}.", flush=True)
        return None
    shutil.rmtree(folder)
    return struck


parser = argparse.ArgumentParser()
parser.add_argument("--seed", type=int, default=1, help="the first leg's; each next adds 1")
parser.add_argument("--faults", type=int, default=1000)
parser.add_argument("--leg", type=int, default=100, help="the faults in one leg")
parser.add_argument("--jobs", type=int, default=2, help="the legs that run at once")
options = parser.parse_args()

sizes = [min(options.leg, left) for left in range(options.faults, 0, -options.leg)]
survived, failed = Counter(), []
with ProcessPoolExecutor(options.jobs, get_context("fork")) as pool:
    seeds = {pool.submit(leg, seed, size): seed for seed, size in enumerate(sizes, options.seed)}
    for done in as_completed(seeds):
        if struck := done.result():
            survived += struck
        else:
            failed.append(seeds[done])
print(f"Survived {survived.total()} of {options.faults} faults: {dict(sorted(survived.items()))}")
sys.exit(f"The legs with these seeds failed: {sorted(failed)}" if failed else 0)
