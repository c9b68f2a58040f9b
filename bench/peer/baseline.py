#!/usr/bin/python3
"""The speed baseline: an event-by-event MIGRAD and MINOS fit that shares no code with crmon.

usage: baseline.py ENERGIES.csv EMIN RESOLUTION SYS_P1 SYS_P2

Fits P, DP and FP folded with a constant relative resolution, with MINOS errors,
systematic shifts, TP and R. Prints the result and the seconds that the fits took as JSON.
"""
import json
import sys
import time
from typing import Any, Callable, Sequence

import numpy as np
from iminuit import Minuit
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

LN10 = np.log(10)
GL_X, GL_W = np.polynomial.legendre.leggauss(8)
NAMES = {"P": ["gamma"], "DP": ["gamma", "e_break", "delta"], "FP": ["gamma", "e_half", "w_c"]}
STARTS = 5


def panels(lo: float, hi: float, width: float, cuts: Sequence[float] = ()) -> tuple[np.ndarray, np.ndarray]:
    edges = np.unique(np.concatenate([np.arange(lo, hi, width), [hi], [c for c in cuts if lo < c < hi]]))
    half, mid = np.diff(edges)[:, None] / 2, (edges[1:] + edges[:-1])[:, None] / 2
    return (mid + half * GL_X).ravel(), (half * GL_W).ravel()


def ln_shape(model: str, u: Any, p: Sequence[float]) -> Any:
    """ln of the unnormalised dN/dE at u = ln E; p holds gamma, ln E_cut and the shape."""
    if model == "P":
        return -p[0] * u
    if model == "DP":
        return -p[0] * u - (p[2] - p[0]) * np.maximum(u - p[1], 0)
    return -p[0] * u - np.logaddexp(0, (u - p[1]) / (p[2] * LN10))


def natural(p: Sequence[float]) -> list[float]:
    return [float(np.exp(v) if i == 1 else v) for i, v in enumerate(p)]


class Events:
    def __init__(self, energies: np.ndarray, emin: float, width: float) -> None:
        self.u = np.sort(np.log(energies[energies >= emin]))
        self.u0, self.width = np.log(emin), width

    def density(self, model: str, p: Sequence[float]) -> Callable[[np.ndarray], np.ndarray]:
        """ln of the folded density per EeV, as a function of ln E."""
        u0, top, s = self.u0, self.u[-1], self.width
        cuts = [] if model == "P" else [p[1]]
        hi = max([top, *cuts]) + 3
        v, w = map(np.concatenate, zip(panels(u0 - LN10, hi, 0.1, cuts), panels(hi, hi + 120, 2.0)))
        mass = w * np.exp(ln_shape(model, v, p) + v - ln_shape(model, u0, p) - u0)
        norm = (mass * ndtr((1 - np.exp(u0 - v)) / s)).sum()
        nodes = np.arange(u0 - 0.05, top + 0.08, 0.025)
        ratio = np.exp(nodes[:, None] - v)
        g = (np.exp(-0.5 * ((ratio - 1) / s) ** 2) * ratio) @ (mass / s) / np.sqrt(2 * np.pi)
        return CubicSpline(nodes, np.log(g / norm) - nodes)

    def migrad(self, model: str, start: list[float]) -> Minuit:
        m = Minuit(lambda p: -self.density(model, p)(self.u).sum(), start)
        m.errordef, m.strategy, m.tol = 0.5, 1, 0.001
        cut = (self.u0 + np.log(1.1), self.u[-1] + LN10)
        m.limits = [(1.1, 10), cut, (1.1, 30) if model == "DP" else (0.02, 1)][: len(start)]
        m.errors = [0.03, 0.1, 0.3 if model == "DP" else 0.03][: len(start)]
        return m.migrad()

    def fit(self, model: str) -> Minuit:
        gamma = 1 + 1 / (self.u - self.u0).mean()
        if model == "P":
            return self.migrad(model, [gamma])
        cuts = np.linspace(self.u0 + 0.2, self.u[-min(10, len(self.u))], STARTS)
        tries = [self.migrad(model, [gamma, c, gamma + 1.5 if model == "DP" else 0.15]) for c in cuts]
        return min(tries, key=lambda m: m.fval + 1e9 * (model == "DP" and m.values[2] < m.values[0]))

    def tail_power(self) -> float:
        x = self.u - self.u0
        return float(np.sqrt(len(x)) * (1 - (x * x).mean() / 2 / x.mean() ** 2) - 1 / np.sqrt(len(x)))


def analyse(energies: np.ndarray, emin: float, width: float, sys_p1: float, sys_p2: float) -> dict[str, Any]:
    def shift(energy: Any, sign: int) -> Any:
        return energy * (1 + sign * (sys_p1 + sys_p2 * np.log10(energy)))

    events, kept = Events(energies, emin, width), energies[energies >= emin]
    shifted = {side: Events(shift(kept, sign), shift(emin, sign) * (1 - 1e-14), width) for side, sign in (("sys_up", 1), ("sys_down", -1))}
    fits = {}
    for model, names in NAMES.items():
        m = events.fit(model)
        best = list(m.values)
        params = {name: {"value": value} for name, value in zip(names, natural(best))}
        if m.valid:
            m.minos()
            for side, edge in (("err_lo", "lower"), ("err_hi", "upper")):
                ends = natural([b + getattr(e, edge) for b, e in zip(best, m.merrors.values())])
                for name, end in zip(names, ends):
                    params[name][side] = abs(end - params[name]["value"])
        for side, moved in shifted.items():
            for name, value in zip(names, natural(moved.fit(model).values)):
                params[name][side] = value - params[name]["value"]
        fits[model] = {"loglik": -m.fval, "params": params}
    ratios = {model: {"r": fits[model]["loglik"] - fits["P"]["loglik"]} for model in ("DP", "FP")}
    return {"tp": {"sigma": events.tail_power()}, "fits": fits, "lr": ratios}


def main(path: str, *numbers: str) -> None:
    energies = np.loadtxt(path, skiprows=1)
    start = time.perf_counter()
    result = analyse(energies, *map(float, numbers))
    print(json.dumps({"seconds": time.perf_counter() - start, "result": result}))


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    main(*sys.argv[1:])
