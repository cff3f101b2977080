from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "promaps", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("quick", settings.get_profile("promaps"), phases=[Phase.generate])  # no shrinking
settings.load_profile("promaps")
