"""The Lyapunov mechanism: its target, its tuning, its guarantee, and its reviews.

The symbols are those of docs/mathematics.md:

    x, p, r    each strategy's share, payoff and reward
    β, c̃, o    each strategy's transmission, extra cost and offset; B = β·x
    q          the mechanism's state, which sets the rewards: r = qβ + c̃ + o
    υ, κ, k, ρ the settings: weight, gain, damping and penalty
    𝒮          the potential: how far the epidemic and B are from the target
    L          the Lyapunov function, which never rises: 𝒮, plus a "storage term" that comes from behaviour
"""
