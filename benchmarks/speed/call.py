"""Time one call of a public function, in a process of its own, and print the seconds.

    python call.py TASK INPUT ARGUMENTS_AS_JSON

It uses only the public names, so that it runs on an earlier commit too.
"""

import json
import sys
import time

import imageio.v3 as iio
import numpy as np

import elastica_cli


def main(task: str, source: str, arguments: str) -> None:
    image = iio.imread(source)
    keywords = json.loads(arguments)
    for key in keywords.keys() & {"mask", "reference"}:
        keywords[key] = iio.imread(keywords[key])
    if keywords.get("psf", "").endswith(".csv"):
        keywords["psf"] = np.loadtxt(keywords["psf"], delimiter=",")

    function = getattr(elastica_cli, task)
    # The first call imports the modules and loads the kernels.
    function(image, **keywords)
    began = time.perf_counter()
    function(image, **keywords)
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main(*sys.argv[1:])
