# PCA with a tree-augmented naive Bayes network over limit crossings (Adedigba, 2017).
method: tan
