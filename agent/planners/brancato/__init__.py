"""Brancato and Wolek, "Adaptive Sampling of a Stationary Gaussian Spatial Process by a Team of Robots With
Heterogeneous Dynamics and Measurement Noise Variance": the paths."""
