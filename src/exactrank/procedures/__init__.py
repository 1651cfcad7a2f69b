"""The named tests, multiple comparisons and the result. Importing this fills the registry."""

import importlib

# In the order in which the tests are listed.
MODULES = "oneway two_samples pairs jonckheere median_trend friedman skillings_mack sen"
for _module in MODULES.split():
    importlib.import_module(f".{_module}", __name__)
