"""Noise that is added to the picture: that of sensors, film and scans."""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises import findings
from elastica_cli.restore.noises.kind import Finding, NoiseKind
from elastica_cli.restore.noises.smoothing import Smoothing, surveyed
from elastica_cli.restore.scene import Scene
from elastica_cli.stages.noise.clipping import clipped_ends
from elastica_cli.stages.noise.estimate import estimate_noise
from elastica_cli.stages.noise.impulses import count_outliers
from elastica_cli.stages.noise.law import EVEN
from elastica_cli.stages.noise.survey import Part


class Gaussian(NoiseKind):
    tasks = ("denoise", "inpaint", "deblur")
    usual_sigma = 25 / 255

    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        if count_outliers(planes).salt_and_pepper:
            journal.notes.append("This looks like salt-and-pepper noise. Try --noise impulse.")
        given, approach, clipped = scene.given.sigma, scene.approach, clipped_ends(planes, scene.unknown)
        white = Smoothing.white(given or 0.0, len(planes), clipped)
        if given is not None and not approach.refine and approach.colour == "separate":
            return Finding(white)
        journal.stage("noise estimate")
        if approach.alone:
            parts = [Part(list(range(len(planes))), estimate_noise(planes, scene.unknown, clipped))]
        else:
            parts = surveyed(planes, scene, (EVEN,))
        treatment = Smoothing.measured(parts, given) or white
        journal.notes += findings.advice(parts, treatment.parts, scene)
        return Finding(treatment, findings.record(findings.of_noise(treatment.parts, scene)))

    def add_to(self, plane: Array, sigma: float, random: "np.random.Generator") -> Array:
        return plane + sigma * random.standard_normal(plane.shape, np.float32)
