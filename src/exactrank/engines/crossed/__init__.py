"""Crossed sampling: M deals of each half of the data give M² arrangements.

parts.py divides the observations, and the kernel deals them and evaluates the pairs. Most of such a
batch's error is a smooth function of the statistic, whose mean controls.py knows from exact
moments. estimate.py takes that part out and gives the interval, and law.py plans the batches.
"""
