"""Studies run a model many times: following branches, sweeps, stress tests, fits and advice."""
