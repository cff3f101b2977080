import os

from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run on every core

settings.register_profile(
    "promaps", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("quick", settings.get_profile("promaps"), phases=[Phase.generate])  # no shrinking
settings.load_profile("promaps")
