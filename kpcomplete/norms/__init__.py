"""The (k,p)-support norm: its value, dual, linear oracle and projection, for vectors and spectra."""
