# The 10-unit Levenberg-Marquardt MLP on normal-CDF inputs (Adedigba, 2017).
method: source_mlp
