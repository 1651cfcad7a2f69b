"""The named tests, multiple comparisons and the result. Importing this fills the registry."""

import importlib

# In the order in which the tests are listed.
MODULES = (
    "scores scale two_samples pairs logrank jonckheere linear_trend median_trend "
    "score_trend umbrella correlation friedman quade skillings_mack strata sen "
    "distributions series shirley contingency proportions"
)
for _module in MODULES.split():
    importlib.import_module(f".named.{_module}", __name__)
