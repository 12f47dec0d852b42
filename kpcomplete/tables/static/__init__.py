"""The `covariance` model, which fills each row from its own cells."""
