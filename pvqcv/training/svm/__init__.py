"""Training the sliding-window SVM and its crop network."""
