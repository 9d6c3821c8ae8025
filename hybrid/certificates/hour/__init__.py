"""Checks the certificate of one hour, in ball arithmetic: a tree, a convolution or a proof by counts."""
