"""Feeds altered samples to the readers: python -m tests.fuzzing [--cases N] [--seed N] [TARGET…]

A case fails if it raises anything but our own error, warns, or passes the cap on time or memory.
Each is made from the seed, the target's name and its number alone, so `--first` repeats it.
"""

import argparse
import faulthandler
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import psutil

from hdrstudio.core.errors import HdrStudioError
from tests.fuzzing.targets import all_targets

_CASE_CPU_S, _HUNG_S = 3, 120
_SPARE_BYTES = 1 << 30


def fault_of(target, data, path):
    path.write_bytes(data)
    started = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        try:
            target.use(path)
        except HdrStudioError as error:
            if not (target.may_refuse and error.file) or isinstance(error.__cause__, MemoryError):
                return f"refused: {error}"
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return f"{error!r:.200} at {place.filename}:{place.lineno}"
    if caught:
        return f"warned: {caught[0].message} at {caught[0].filename}:{caught[0].lineno}"
    spent = time.process_time() - started
    return f"took {spent:.0f} s" if spent > _CASE_CPU_S else None


def cap_memory():
    if sys.platform == "linux":
        import resource

        most = psutil.Process().memory_info().vms + _SPARE_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*")
    for name, default in ("--cases", 1000), ("--seed", 0), ("--first", 0):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--verbose", action="store_true", help="name each case, to find a crash")
    asked, tried, failed = parser.parse_args(), 0, 0
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as folder:
        targets, path = all_targets(Path(folder)), Path(folder, "case")
        chosen = {name: targets[name] for name in asked.targets or targets}
        for target in chosen.values():  # sound samples must pass; this also loads all the code
            path.write_bytes(target.sample)
            target.use(path)
        cap_memory()
        for name, target in chosen.items():
            for case in range(asked.first, asked.first + asked.cases):
                if asked.verbose:
                    print(name, case, flush=True)
                faulthandler.dump_traceback_later(_HUNG_S, exit=True)
                rng = random.Random(f"{asked.seed} {name} {case}")
                fault = fault_of(target, target.alter(target.sample, rng, target.places), path)
                tried, failed = tried + 1, failed + bool(fault)
                if fault:
                    print(f"{name} {case}: {fault!a}", flush=True)
    print(f"{failed} of {tried} cases failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
