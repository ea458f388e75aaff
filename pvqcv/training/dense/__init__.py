"""Training the dense network, and fitting its fusion with the SVM."""
