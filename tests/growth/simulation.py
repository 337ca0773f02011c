"""Growth phases with a known truth: latent modes, each failing at a constant rate."""

import numpy as np

from rigctl_analysis.growth import Phase, analyze_growth


def endless_modes(random):
    """Shares that fall as a power of rank, so new modes appear as a power law, as Crow assumes."""
    shares = np.arange(1, 2001) ** (-1 / 0.7)
    return shares / shares.sum()


def fifty_modes(random):
    """Few enough modes to run out, which Crow's model does not foresee."""
    return random.gamma(0.5, 2 / 50, 50)


def simulate_phase(random, mode_shares, a_failures, bd_failures, bc_failures):
    """A phase of length 1 with these expected counts, and the true MTBF after its fixes."""
    rows = [(time, "", "A") for time in random.random(random.poisson(a_failures))]

    bd_rates = bd_failures * mode_shares(random)
    counts, effectiveness = random.poisson(bd_rates), {}
    for mode in np.flatnonzero(counts):
        rows += [(time, f"BD{mode}", "BD") for time in random.random(counts[mode])]
        effectiveness[f"BD{mode}"] = random.uniform(0.6, 0.9)
        bd_rates[mode] *= 1 - effectiveness[f"BD{mode}"]

    bc_rates = bc_failures * mode_shares(random)
    waits = random.exponential(size=len(bc_rates))
    for mode in np.flatnonzero(waits < bc_rates):
        first = waits[mode] / bc_rates[mode]
        bc_rates[mode] *= 0.25
        later = random.uniform(first, 1, random.poisson(bc_rates[mode] * (1 - first)))
        rows += [(time, f"BC{mode}", "BC") for time in [first, *later]]

    times, modes, classes = zip(*rows, strict=True) if rows else ((), (), ())
    truth = 1 / (a_failures + bd_rates.sum() + bc_rates.sum())
    return Phase(times, 1.0, modes, classes, effectiveness), truth


def battery_phase(random, packs, hours, bc_mtbf_h=25_000):
    """A first phase of the simulator's batteries at 3.69 times use, as `simulate_phase` gives one.

    Every fix removes 90%, and a BC mode is fixed again at each of its failures.
    """
    use_h = packs * hours * 3.69
    left = use_h / 80_000
    rows = [(time, "", "A") for time in random.random(random.poisson(left))]
    for mode, rate in enumerate(use_h / 7000 * 2.0 ** np.arange(6) / 63):
        times = random.random(random.poisson(rate))
        rows += [(time, f"BD{mode}", "BD") for time in times]
        left += rate / 10 if len(times) else rate
    for mode, rate in enumerate(use_h / bc_mtbf_h * np.array([2, 1]) / 3):
        time = 0
        while rate and (time := time + random.exponential(1 / rate)) < 1:
            rows.append((time, f"BC{mode}", "BC"))
            rate /= 10
        left += rate
    times, modes, classes = zip(*rows, strict=True) if rows else ((), (), ())
    fixes = {mode: 0.9 for _, mode, kind in rows if kind == "BD"}
    return Phase(times, 1.0, modes, classes, fixes), 1 / left


def projection_coverage(studies, mode_shares, a_failures, bd_failures, bc_failures=0):
    """The share of 90% intervals that hold the truth, and of lower bounds that overstate it."""
    random = np.random.default_rng(2023)
    covered, overstated = [], []
    for _ in range(studies):
        phase, truth = simulate_phase(random, mode_shares, a_failures, bd_failures, bc_failures)
        if interval := analyze_growth(phase).projected_mtbf:
            covered.append(interval.lower <= truth <= interval.upper)
            overstated.append(truth < interval.lower)
    return float(np.mean(covered)), float(np.mean(overstated))
