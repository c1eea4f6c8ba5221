"""VARs whose coefficients follow random walks: by Gibbs sampling, and by maximum likelihood with variance regimes."""
