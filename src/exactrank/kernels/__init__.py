"""Compiled loops, one algorithm to a module. common.pxd has the rules that they share."""
