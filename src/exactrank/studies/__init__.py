"""Tables of constants, calibration, power and efficiency, for every test in the registry."""
