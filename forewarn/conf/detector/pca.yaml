# Plain PCA, with T² and Q.
method: pca
