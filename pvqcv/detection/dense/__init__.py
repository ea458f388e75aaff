"""The dense network, its feature pyramid's levels, and the fusion of its boxes with the SVM's."""
