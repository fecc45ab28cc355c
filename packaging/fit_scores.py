"""Rebuild the two scores that ship for sequencing: python packaging/fit_scores.py hcd_train.mgf.gz"""

import subprocess
import sys
from pathlib import Path

RESOURCES = Path(__file__).resolve().parents[1] / "resources" / "msevo_resources"
CREDIT = (
    "Fitted on labelled spectra of Kaiko (Battelle Memorial Institute, BSD-2-Clause) "
    "and of MassIVE-KB as distributed with MS2PIP (CompOmics, Apache-2.0)."
)

if __name__ == "__main__":
    common = [
        "--source",
        "kaiko",
        "--source",
        "massivekb",
        "--seed",
        "1",
        "--workers",
        "1",
        "--credit",
        CREDIT,
    ]
    fits = [
        subprocess.Popen(
            [sys.executable, "-m", "msevo_app", "fit-score", sys.argv[1], RESOURCES / name, *common, *own]
        )
        for name, own in (("score_hcd.npz", []), ("score_cid.npz", ["--simulate-ion-trap"]))
    ]
    sys.exit(max([each.wait() for each in fits]))
