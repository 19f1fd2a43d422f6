# An ensemble of MLPs that predicts how far each watched tag will reach.
method: mlp
