"""Seeded worlds, each run to its end or to the first promise that it breaks."""

import hashlib
import shlex
from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from sitl.pool import Pool
from sitl.study import Study
from sitl.worlds import Result, draw_scenario, read_outline, run_world

_WORLDS, _QUICK_WORLDS = 100, 4
_TELL_EVERY = 50
_outline = cache(read_outline)


def run(
    study: Study,
    count: int | None = None,
    jobs: int | None = None,
    outlines: Sequence[Path] = (),
    keep: bool = False,
    shallows: bool = False,
) -> dict[str, Any]:
    seeds = range(study.seed, study.seed + (count or (_QUICK_WORLDS if study.quick else _WORLDS)))
    outlines = [*outlines, *study.fields]
    lakes, results = [*map(_outline, outlines)], []
    say = partial(study.console.print, markup=False, highlight=False, soft_wrap=True)
    options = "".join(f" --outlines {shlex.quote(str(path))}" for path in outlines)
    options += " --shallows" * shallows
    world = partial(_world, outlines=outlines, out=study.out, keep=keep, shallows=shallows)
    with Pool(jobs) as pool:
        for result in map(world, seeds) if 1 in (jobs, len(seeds)) else pool.map(world, seeds):
            results.append(result)
            if result.broken or keep:
                stem = study.out / f"world-{result.seed}"
                if len(seeds) == 1:
                    say(stem.with_suffix(".txt").read_text())
                scenario = draw_scenario(result.seed, lakes, shallows=shallows)
                say(f"seed {result.seed}: {result.broken or 'held'}\n  {scenario}")
                say(f"  track and timeline: {stem}.png and .txt")
                say(f"  replay: leadline-sim bench worlds --first-seed {result.seed} --count 1 --keep{options}")
            if len(results) % _TELL_EVERY == 0 and len(results) < len(seeds):
                say(f"{len(results)} of {len(seeds)} worlds, {sum(bool(each.broken) for each in results)} broken")
    broken = [result for result in results if result.broken]
    promises = dict(Counter(result.broken.partition(":")[0] for result in broken).most_common())
    figures = {
        "worlds": len(results),
        "broken": [result.seed for result in broken],
        "promises_broken": promises,
        "acts": dict(sorted(Counter(act for result in results for act in result.acts).items())),
        "simulated_s": round(sum(result.simulated_s for result in results), 1),
        "cpu_s": round(sum(result.cpu_s for result in results), 1),
        "digest": hashlib.sha256("".join(result.digest for result in results).encode()).hexdigest()[:16],
    }
    kinds = ", ".join(f"{promise} {number}" for promise, number in promises.items())
    say(f"{len(results)} worlds, {len(broken)} broken{f' ({kinds})' * bool(broken)}")
    say(f"{figures['simulated_s']:.0f} s simulated in {figures['cpu_s']:.0f} s of CPU; digest {figures['digest']}")
    return figures


def _world(seed: int, outlines: Sequence[Path], out: Path, keep: bool, shallows: bool) -> Result:
    return run_world(draw_scenario(seed, [*map(_outline, outlines)], shallows=shallows), out, keep=keep)
