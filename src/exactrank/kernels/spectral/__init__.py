"""Characteristic functions."""
