"""Looking at a run's spectra."""
