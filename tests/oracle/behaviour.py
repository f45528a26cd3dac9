"""Revision protocols through their full matrix of switching rates."""

import numpy as np
from scipy.special import softmax


def phi(behaviour, v):
    return np.clip(behaviour["sensitivity"] * v, 0, behaviour.get("max_rate", np.inf))


def switching(behaviour, x, p):
    n, gaps = len(x), p[None, :] - p[:, None]
    match behaviour["protocol"]:
        case "smith":
            return phi(behaviour, gaps)
        case "bnn":
            return np.tile(phi(behaviour, p - x @ p), (n, 1))
        case "replicator":
            return x[None, :] * phi(behaviour, gaps)
        case "logit":
            return np.tile(behaviour["sensitivity"] * softmax(p / behaviour["noise"]), (n, 1))
        case "best-response":
            return np.tile(behaviour["sensitivity"] * np.eye(n)[np.argmax(p)], (n, 1))


def flow(behaviour, x, p):
    rates = switching(behaviour, x, p)
    return x @ rates - x * rates.sum(axis=1)


def storage(behaviour, x, p):
    lam, cap = behaviour["sensitivity"], behaviour.get("max_rate", 1e100)

    def integral(v):
        v = np.maximum(v, 0)
        return np.where(v <= cap / lam, lam * v**2 / 2, cap * v - cap**2 / (2 * lam))

    if behaviour["protocol"] == "smith":
        return x @ integral(p[None, :] - p[:, None]).sum(axis=1)
    return integral(p - x @ p).sum()
