"""The sliding-window SVM, and the crop network that rescores its best windows."""
