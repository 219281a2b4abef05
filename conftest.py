"""Seeded Hypothesis profiles: `quick` by default, `long` through HYPOTHESIS_PROFILE."""

import os

from hypothesis import HealthCheck, settings

SEEDED = {"derandomize": True, "deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, **SEEDED)
settings.register_profile("long", max_examples=300, **SEEDED)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
