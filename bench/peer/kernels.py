#!/usr/bin/python3
"""Checks crmon's log-normal and measured kernels against an event-by-event MINUIT fit that shares nothing with it.

usage: kernels.py CRMON [FOLDER]     (FOLDER keeps each case's events, settings and expected values)

Here ln(observed / true) is a sum of Gaussians. crmon is given the log-normal as a formula, and the kernel with a
tail as a migration matrix. The tolerances are a tenth of a parameter's error, and 0.02 in a log-likelihood.
"""
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import baseline
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ndtr

EMIN, EVENTS, TRUTH = 2.5, 3000, [2.75, np.log(20), 0.12]  # FP: gamma, ln E_half and w_c
Parts = list[tuple[float, Any, Any]]  # share, mean and width of each Gaussian


class Kernel:
    def __init__(self, parts: Callable[[np.ndarray], Parts], omega: Callable[[np.ndarray], np.ndarray], knots: list[float]) -> None:
        self.parts, self.omega, self.knots = parts, omega, knots

    def above(self, u: np.ndarray, x: Any) -> np.ndarray:
        """The chance that ln t = u is accepted, and observed above ln E = x."""
        return self.omega(u) * sum(share * ndtr((u + mean - x) / width) for share, mean, width in self.parts(u))


def tailed_parts(u: np.ndarray) -> Parts:
    bias = np.log1p(0.2 / (1 + np.exp(2 * u) / 2))
    return [(0.97, bias, 0.12), (0.03, bias + 0.3, 0.35)]


TAILED = Kernel(tailed_parts, lambda u: ndtr((u - np.log(0.9)) / 0.55), [])
LOG_NORMAL = Kernel(lambda u: [(1, np.log1p(np.interp(u, np.log([1, 5]), [0.1, 0])), np.interp(u, np.log([1, 30]), [0.25, 0.12]))],
                    np.ones_like, list(np.log([1, 5, 30])))


class Folded(baseline.Events):
    """The baseline's fits, through another kernel."""

    def __init__(self, energies: np.ndarray, kernel: Kernel) -> None:
        super().__init__(energies, EMIN, 0)
        self.kernel = kernel

    def masses(self, model: str, p: Any, top: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes of ln t, and the true events at each for one that is observed above Emin."""
        high = max([top, *p[1:2]]) + 3
        near = baseline.panels(self.u0 - baseline.LN10, high, 0.1, [*self.kernel.knots, *p[1:2]])
        u, weight = np.concatenate([near, baseline.panels(high, high + 120, 2.0)], axis=1)
        mass = weight * np.exp(baseline.ln_shape(model, u, p) + u - baseline.ln_shape(model, self.u0, p))
        return u, mass / (mass @ self.kernel.above(u, self.u0))

    def fold(self, model: str, p: Any, x: np.ndarray) -> np.ndarray:
        u, mass = self.masses(model, p, x[-1])
        kernel = sum(share / width * np.exp(-0.5 * ((x[:, None] - u - mean) / width) ** 2) for share, mean, width in self.kernel.parts(u))
        return kernel @ (mass * self.kernel.omega(u)) / np.sqrt(2 * np.pi)

    def density(self, model: str, p: Any) -> CubicSpline:
        x = np.arange(self.u0 - 0.05, self.u[-1] + 0.08, 0.025)
        return CubicSpline(x, np.log(self.fold(model, p, x)) - x)

    def ks(self, model: str, p: Any) -> float:
        u, mass = self.masses(model, p, self.u[-1])
        below, steps = 1 - self.kernel.above(u, self.u[:, None]) @ mass, np.arange(len(self.u) + 1) / len(self.u)
        return float(max((below - steps[:-1]).max(), (steps[1:] - below).max()))

    def tail_power(self) -> float:
        """Against the folded power law that has the events' mean of ln E."""
        x, weight = baseline.panels(0, 25, 0.25)
        seen = self.u - self.u0

        def moments(gamma: float) -> np.ndarray:
            return x ** np.arange(1, 5)[:, None] @ (weight * self.fold("P", [gamma], self.u0 + x))

        gamma = brentq(lambda g: moments(g)[0] - seen.mean(), 2, 5, xtol=1e-10)
        m1, m2, m3, m4 = moments(gamma)
        slopes = moments(gamma + 1e-4) - moments(gamma - 1e-4)
        beta = slopes[1] / slopes[0]
        variance = m4 - m2**2 - 2 * beta * (m3 - m1 * m2) + beta**2 * (m2 - m1**2)
        return float((m2 - (seen**2).mean()) / np.sqrt(variance / len(seen)) - 1 / np.sqrt(len(seen)))

    def analyse(self) -> dict[str, Any]:
        fits: dict[str, Any] = {}
        for model, names in baseline.NAMES.items():
            m = self.fit(model).minos()
            best = np.array(m.values)
            values = baseline.natural(list(best))
            lows, highs = (baseline.natural(best + [getattr(e, end) for e in m.merrors.values()]) for end in ("lower", "upper"))
            params = {name: {"value": v, "err_lo": v - lo, "err_hi": hi - v} for name, v, lo, hi in zip(names, values, lows, highs)}
            fits[model] = {"loglik": -m.fval, "params": params, "ks": self.ks(model, best)}
        ratios = {model: {"r": fits[model]["loglik"] - fits["P"]["loglik"]} for model in ("DP", "FP")}
        return {"n": len(self.u), "tp": {"sigma": self.tail_power()}, "fits": fits, "lr": ratios}


def simulate(kernel: Kernel, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    u = np.log(EMIN / 10) + rng.exponential(1 / (TRUTH[0] - 1), 100 * EVENTS)
    u = u[rng.random(len(u)) < np.exp(baseline.ln_shape("FP", u, TRUTH) + TRUTH[0] * u) * kernel.omega(u)]
    parts = kernel.parts(u)
    drawn = [mean + width * rng.standard_normal(len(u)) for _, mean, width in parts]
    energies = np.exp(u + np.choose(rng.choice(len(parts), len(u), p=[part[0] for part in parts]), drawn)).round(5)
    return energies[energies >= EMIN][:EVENTS]


def write_matrix(kernel: Kernel, width: float, path: Path) -> None:
    edges = np.arange(-0.7, 3.01, width) * baseline.LN10
    rows = []
    for lo, hi in zip(edges, edges[1:]):
        u, weight = baseline.panels(lo, hi, 0.05)
        chances = -np.diff(kernel.above(u, edges[:, None]) @ weight) / (hi - lo)
        rows += [[*np.exp([lo, hi, a, b]), max(chance, 0)] for a, b, chance in zip(edges, edges[1:], chances)]
    np.savetxt(path, rows, "%.9g", ",", header="true_lo,true_hi,observed_lo,observed_hi,probability", comments="")


def misses(want: dict[str, Any], got: dict[str, Any], path: str = "") -> Iterator[tuple[float, str]]:
    """Yields each difference over its tolerance."""
    for key, value in want.items():
        if isinstance(value, dict):
            yield from misses(value, got[key], f"{path}{key}.")
            continue
        error = (want.get("err_lo", 0) + want.get("err_hi", 0)) / 2 or 0.02 * abs(value)
        tolerance = {"value": 0.1 * error, "err_lo": 0.05 * value, "err_hi": 0.05 * value,
                     "sigma": 0.01, "loglik": 0.02, "r": 0.02, "ks": 5e-4}.get(key, 1e-9)
        yield abs(got[key] - value) / tolerance, path + key


def main(crmon: str, folder: Path) -> int:
    for width in (0.05, 0.1):
        write_matrix(TAILED, width, folder / f"matrix-{width}.csv")
    formula = "resolution: {shape: lognormal, table: [[1, 0.25], [30, 0.12]]}, bias: {table: [[1, 0.1], [5, 0]]}"
    cases = [("log-normal", LOG_NORMAL, [formula]), ("tailed", TAILED, [f"response: {{file: matrix-{width}.csv}}" for width in (0.05, 0.1)])]
    worst = 0.0
    for seed, (name, kernel, detectors) in enumerate(cases):
        energies = simulate(kernel, seed)
        np.savetxt(folder / f"{name}.csv", energies, "%.5f", header="energy", comments="")
        want = Folded(energies, kernel).analyse()
        (folder / f"{name}.json").write_text(json.dumps({"expect": want}, indent=1) + "\n")
        for detector in detectors:
            (folder / f"{name}.yaml").write_text(f"analysis: {{emin: {EMIN}, {detector}}}\n")
            run = subprocess.run([crmon, "analyze", folder / f"{name}.csv", "--config", folder / f"{name}.yaml", "--json"], capture_output=True, check=True)
            found = sorted(misses(want, json.loads(run.stdout)), reverse=True)
            print(f"{detector}: of {len(found)} values, the furthest are", ", ".join(f"{key} at {miss:.2g}" for miss, key in found[:3]), "of the tolerance")
            worst = max(worst, found[0][0])
    return int(worst > 1)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1], Path(sys.argv[2] if len(sys.argv) == 3 else scratch)))
