"""From a grid to a dated series: counts, rates, behaviour, or the rewards that were paid."""
