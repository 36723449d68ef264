"""Tests of stability: super exogeneity, sup-Wald, break dating and VECM breaks."""
