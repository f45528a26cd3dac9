"""The sirs closed loop in plain coordinates, with the mechanism from a complex-step derivative."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import softmax

from oracle import behaviour


def best_mix(transmission, cost, budget):
    """The best vertex of the linear program: one affordable strategy, or two whose mix spends the whole budget."""
    extra, unit = np.asarray(cost) - min(cost), np.eye(len(cost))
    cheap, dear = np.flatnonzero(extra <= budget), np.flatnonzero(extra > budget)
    pairs = [unit[i] + (budget - extra[i]) / (extra[j] - extra[i]) * (unit[j] - unit[i]) for i in cheap for j in dear]
    return min([*unit[cheap], *pairs], key=lambda mix: mix @ transmission)


class Sirs:
    def __init__(self, keys):
        disease, policy = keys["disease"], keys["policy"]
        self.keys, self.behaviour = keys, keys["behaviour"]
        self.gamma, self.delta = disease["recovery_rate"], disease["disease_death_rate"]
        self.sigma = self.gamma + disease["birth_rate"] + self.delta
        self.omega = disease["waning_rate"] + disease["birth_rate"]
        self.beta = np.array([strategy["transmission"] for strategy in keys["strategies"]])
        cost = np.array([strategy["cost"] for strategy in keys["strategies"]])
        self.extra = cost - cost.min()
        self.mix = best_mix(self.beta, cost, policy["budget"])
        self.offset = np.where(self.mix > 1e-9, 0, -policy.get("penalty", 0.0))
        if self.behaviour["protocol"] == "logit":
            noise = self.behaviour["noise"]
            self.offset = behaviour.logit_rewards(self.beta, self.extra, noise, policy["budget"]) - self.extra
            self.mix = softmax(self.offset / noise)
        self.target = self.beta @ self.mix
        self.weight, self.gain, self.damping = policy["weight"], policy.get("gain", 1), policy.get("damping", 0)
        self.scaled = policy["lyapunov"] == "scaled"

    def endemic(self, B):
        """Newton's method on Ṙ = 0, with R from İ = 0."""
        I = 0 * B
        for _ in range(8):
            R = 1 - self.sigma / B - (1 - self.delta / B) * I
            slope = self.gamma + self.delta * R + (self.omega - self.delta * I) * (1 - self.delta / B)
            I = I - (self.gamma * I - self.omega * R + self.delta * R * I) / slope
        return I, 1 - self.sigma / B - (1 - self.delta / B) * I

    def potential(self, I, R, B):
        Ih, Rh = self.endemic(B)
        V = Ih * np.log(Ih / I) + I - Ih + B * (Rh - R) ** 2 / (2 * (self.gamma + self.delta * Rh))
        return (B if self.scaled else 1) * V + self.weight**2 * (B - self.target) ** 2 / 2

    def slope(self, I, R, B):
        return self.potential(I, R, B + 1e-30j).imag / 1e-30

    def lyapunov(self, I, R, q, x):
        stored = behaviour.storage(self.behaviour, x, q * self.beta + self.offset)
        damped = self.damping * behaviour.regret(self.behaviour, x, self.offset)
        return self.potential(I, R, self.beta @ x) + (stored + damped) / self.gain

    def start(self):
        start = self.keys["start"]
        x = np.array(start["shares"])
        I, R = self.endemic(self.beta @ x)
        return start.get("infected", I), start.get("recovered", R), 0.0, x

    def supremum(self):
        """Ever finer grids, so a little below the truth if anything."""
        alpha = max(self.lyapunov(*self.start()), 0)

        def top(B):
            Ih, Rh = self.endemic(B)
            room = np.maximum(alpha - self.weight**2 * (B - self.target) ** 2 / 2, 0) / (B if self.scaled else 1)
            low, high = 0 * Ih, 2 * room / Ih + 3  # bisect on w = I/Î − 1
            for _ in range(70):
                w = (low + high) / 2
                crowded = np.maximum(Ih * (1 + w) + Rh - 1, 0)  # R is as near to its level as I + R ≤ 1 allows
                inside = Ih * (w - np.log1p(w)) + B * crowded**2 / (2 * (self.gamma + self.delta * Rh)) <= room
                low, high = np.where(inside, w, low), np.where(inside, high, w)
            return Ih * (1 + low)

        reach = np.sqrt(2 * alpha) / self.weight
        grid = np.linspace(max(self.beta.min(), self.target - reach), min(self.beta.max(), self.target + reach), 2001)
        highest = 0.0
        for _ in range(4):
            best = int((tops := top(grid)).argmax())
            highest = max(highest, tops[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], 101)
        return min(1, highest)

    def derivative(self, t, y):
        (I, R, q), x = y[:3], y[5:]
        B = self.beta @ x
        p = q * self.beta + self.offset
        r = p + self.extra
        return [
            (B * (1 - I - R) + self.delta * I - self.sigma) * I,
            self.gamma * I - self.omega * R + self.delta * R * I,
            -self.gain * self.slope(I, R, B) - self.damping * q,
            B * (1 - I - R) * I,
            (r - r.min() * (self.keys["policy"]["rewards"] == "subsidy-only")) @ x,
            *behaviour.flow(self.behaviour, x, p),
        ]

    def solve(self, span, start=None, method="LSODA"):
        """A function of time that gives I, R, q, infections so far, spend so far, and the shares."""
        I, R, q, x = start or self.start()
        atol = [1e-30] + [1e-13] * (4 + len(x))
        found = solve_ivp(self.derivative, span, [I, R, q, 0, 0, *x], method, rtol=1e-11, atol=atol, dense_output=True)
        assert found.success
        return found.sol
