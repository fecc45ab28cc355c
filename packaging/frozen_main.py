"""Where the built program starts."""

import gc
import multiprocessing
import os
import sys
from pathlib import Path

import platformdirs

if __name__ == "__main__":
    # Before numba is imported. Its cache would otherwise go beside the libraries, which may be read-only.
    os.environ.setdefault(
        "NUMBA_CACHE_DIR", str(platformdirs.user_cache_path("msevo", appauthor=False) / "kernels")
    )
    # Another program's, such as conda's, would not fit our Qt.
    for name in ("QT_PLUGIN_PATH", "QT_QPA_PLATFORM_PLUGIN_PATH"):
        os.environ.pop(name, None)
    if sys.platform == "win32":
        # numba stamps its cache with this file, so both programs must name the same one. As workers are
        # started from it too, it is the one without a console.
        sys.executable = str(Path(sys.executable).with_name("msevo-window.exe"))
    # A worker goes no further than this, and so imports neither the command line nor Qt.
    multiprocessing.freeze_support()

    # Importing makes no garbage, and looking for some would take a sixth of its time.
    gc.disable()
    from msevo_app.cli import main

    gc.freeze()
    gc.enable()
    sys.exit(main())
