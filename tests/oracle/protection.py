"""The protection model in the paper's coordinates, and the paper's regimes as inequalities."""

import numpy as np
from scipy.integrate import solve_ivp

from oracle import behaviour


def rates(keys, z_I):
    pairs = keys["disease"]["transmission"], keys["disease"].get("reinfection", {"unprotected": 0, "protected": 0})
    return [pair["unprotected"] * z_I + pair["protected"] * (1 - z_I) for pair in pairs]


def derivative(t, u, keys):
    y, r, *z = u
    disease, stakes, rule = keys["disease"], keys["protection"], keys["behaviour"]
    alpha, gamma, (b, b_hat) = stakes["residual_risk"], disease["recovery_rate"], rates(keys, z[1])
    first, again = (z[0] + alpha * (1 - z[0])) * b * (1 - y - r) * y, (z[2] + alpha * (1 - z[2])) * b_hat * r * y
    payoffs = [
        [-stakes["loss"] * b * y, -stakes["cost"] - stakes["loss"] * alpha * b * y],
        [-stakes["infected_cost"]["unprotected"], -stakes["infected_cost"]["protected"]],
        [-stakes["loss"] * b_hat * y, -stakes["cost"] - stakes["loss"] * alpha * b_hat * y],
    ]
    dz = [
        behaviour.flow(rule, np.array([x, 1 - x]), np.array(p))[0] + rule["exploration"] * (0.5 - x)
        for x, p in zip(z, payoffs, strict=True)
    ]
    dr = gamma * y - again - disease["waning_rate"] * r if "reinfection" in disease else 0
    return [first + again - gamma * y, dr, *dz]


def solve(keys, days):
    start = [keys["start"]["infected"], keys["start"]["recovered"], *[keys["start"]["unprotected"]] * 3]
    return solve_ivp(derivative, (0, days[-1]), start, "LSODA", days, args=(keys,), rtol=1e-11, atol=1e-14).y


def regime(keys):
    """Table 1 with Remark 3, and Propositions 4 and 5: the name, the endemic level, and the distance to a border."""
    stakes, gamma = keys["protection"], keys["disease"]["recovery_rate"]
    costs, alpha = stakes["infected_cost"], stakes["residual_risk"]
    b, b_hat = rates(keys, float(costs["unprotected"] < costs["protected"]))
    last = b_hat if "reinfection" in keys["disease"] else b
    y_int = stakes["cost"] / (stakes["loss"] * (1 - alpha) * last)
    borders = [b, last, last * (1 - y_int), alpha * last * (1 - y_int)]
    margin = min(abs(border / gamma - 1) for border in borders)
    if gamma > last:
        return "disease-free" if gamma > b else "epidemic", 0, margin
    kind, level = (
        ("unprotected", 1 - gamma / last)
        if gamma > borders[2]
        else ("mixed", y_int)
        if gamma > borders[3]
        else ("protected", 1 - gamma / (alpha * last))
    )
    return "bistable" if gamma > b else f"endemic-{kind}", level, margin
