"""The design of a study, and the statistics that obey it. LC-MS and Biomarkers share them."""
