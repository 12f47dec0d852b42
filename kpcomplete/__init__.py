"""Complete rating matrices with the spectral (k,p)-support norm."""

__version__ = "0.1.0"
