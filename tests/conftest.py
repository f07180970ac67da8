"""Seeded property tests, and shape annotations enforced throughout the numerical core."""

from hypothesis import settings
from jaxtyping import install_import_hook

CORE = ["series", "transforms", "prediction", "matching", "preparation", "modelling", "fitting"]

install_import_hook(
    [f"issjax.{package}" for package in CORE],
    "beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))",
)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("quick")
