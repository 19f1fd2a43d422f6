# Dynamic PCA on whitened residuals.
method: dynamic
