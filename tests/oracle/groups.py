"""The groups closed loop in plain coordinates, with the mechanism from complex-step derivatives."""

import numpy as np
from scipy.integrate import solve_ivp

from oracle import behaviour


class Groups:
    """`keys` must list every group in full."""

    def __init__(self, keys):
        self.keys, self.policy, groups, disease = keys, keys["policy"], keys["groups"], keys["disease"]
        self.theta, self.n = np.array(keys["contacts"]["matrix"]), len(groups)
        self.mu, self.delta = disease["recovery_rate"] + disease["birth_rate"], disease["disease_death_rate"]
        self.beta = [np.array([s["transmission"] for s in group["strategies"]]) for group in groups]
        costs = [np.array([s["cost"] for s in group["strategies"]]) for group in groups]
        self.extra = [cost - cost.min() for cost in costs]
        sizes = np.array([group.get("size", 1) for group in groups])
        self.people = sizes / sizes.sum()
        self.payers = self.people if "size" in groups[0] else np.ones(self.n)

    def f(self, mixes):
        return np.array([beta @ mix for beta, mix in zip(self.beta, mixes, strict=True)])

    def r0(self, f):
        return np.abs(np.linalg.eigvals(f[..., None] * self.theta)).max(axis=-1) / (self.mu + self.delta)

    def flow(self, I, f):
        return -self.mu * I + (1 - I) * (f * (self.theta @ I) - self.delta * I)

    def endemic(self, f):
        I, B = np.ones(self.n, dtype=f.dtype), f[:, None] * self.theta - self.delta * np.eye(self.n)
        for _ in range(12):
            I = I - np.linalg.solve((1 - I)[:, None] * B - np.diag(B @ I + self.mu), self.flow(I, f))
        return I

    def potential(self, I, f, target):
        level = self.endemic(f)
        F = ((1 - level) * f)[:, None] * self.theta * level * (1 - np.eye(self.n))
        laplacian = np.diag(F.sum(axis=1)) - F
        # Kirchhoff's theorem: the weights are the Laplacian's principal minors.
        w = np.array([np.linalg.det(np.delete(np.delete(laplacian, l, 0), l, 1)) for l in range(self.n)])
        w, z = w * F.sum() / (self.n - 1) / w.sum(), I / level
        return (
            w @ (level * (z - 1 - np.log(z)))
            + self.policy["weight"] * (((f - target)[:, None] * self.theta) ** 2).sum()
        )

    def slopes(self, I, f, target):
        return np.array([self.potential(I, f + 1e-30j * e, target).imag / 1e-30 for e in np.eye(self.n)])

    def solve(self, mixes, days):
        """Each group's prevalence on these days, when steered to `mixes`."""
        target, n = self.f(mixes), self.n
        offsets = [np.where(np.array(mix) > 0, 0, -self.policy["penalty"]) for mix in mixes]
        cuts = np.cumsum([len(beta) for beta in self.beta])[:-1]

        def derivative(t, y):
            I, q, x = y[:n], y[n : 2 * n], np.split(y[2 * n :], cuts)
            dq = -self.policy["gain"] * self.slopes(I, self.f(x), target) - self.policy["damping"] * q
            dx = [behaviour.flow(self.keys["behaviour"], x[l], q[l] * self.beta[l] + offsets[l]) for l in range(n)]
            return np.concatenate([self.flow(I, self.f(x)), dq, *dx])

        starts = [group["start"] for group in self.keys["groups"]]
        y = np.concatenate(
            [[start["infected"] for start in starts], np.zeros(n), *(start["shares"] for start in starts)]
        )
        return solve_ivp(derivative, (0, days[-1]), y, "LSODA", days, rtol=1e-10, atol=1e-12).y[:n].T
