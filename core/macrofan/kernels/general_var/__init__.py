"""The Gibbs sampler for a VAR whose errors change in variance, or that has a shadow rate or a tied steady state.

    y[t] - mu[t] d[t] = sum over l of B_l (y[t - l] - mu[t] d[t - l]) + C x[t] + u[t]        A u[t] = e[t]

A Minnesota VAR has regressors x and no terms d; a steady-state VAR has terms and no x.
"""
