"""Call a public function on each input, in a process of its own, and print the seconds of the last call.

    python call.py TASK INPUT ARGUMENTS_AS_JSON [INPUT ARGUMENTS_AS_JSON ...]

It uses only the public names, so that it runs on an earlier commit too.
"""

import json
import sys
import time

import imageio.v3 as iio
import numpy as np

import elastica_cli


def seconds_of_call(task: str, source: str, arguments: str) -> float:
    image = iio.imread(source)
    keywords = json.loads(arguments)
    for key in keywords.keys() & {"mask", "reference"}:
        keywords[key] = iio.imread(keywords[key])
    if keywords.get("psf", "").endswith(".csv"):
        keywords["psf"] = np.loadtxt(keywords["psf"], delimiter=",")

    began = time.perf_counter()
    getattr(elastica_cli, task)(image, **keywords)
    return time.perf_counter() - began


if __name__ == "__main__":
    task, *rest = sys.argv[1:]
    times = [seconds_of_call(task, *given) for given in zip(rest[::2], rest[1::2], strict=True)]
    print(times[-1])
