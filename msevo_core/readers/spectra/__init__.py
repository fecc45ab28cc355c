"""The open formats of spectra and chromatograms."""
