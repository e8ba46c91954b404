"""What the machine is, and whether the kit's program starts on it."""

import json
import os
import platform
import shutil

from checking.libraries import files_on_path
from checking.session import Figures, Session, require
from checking.work import SHIPPED

GPU_FACTS = "name,driver_version,compute_cap,memory.total,memory.used,power.limit,clocks.max.sm"


def describe(session: Session, figures: Figures) -> None:
    figures |= {
        "system": platform.platform(),
        "cores": len(os.sched_getaffinity(0)),
        "python": platform.python_version(),
        "nvidia_libraries_on_path": files_on_path(session.environment),
    }
    if session.device != "cpu" and (smi := shutil.which("nvidia-smi")):
        listing = session.run([smi, f"--query-gpu={GPU_FACTS}", "--format=csv"], os.environ)
        figures["gpus"] = (listing.output + listing.errors).splitlines()
    figures["program"] = session.lode("--version").output.splitlines()
    require(
        SHIPPED in json.loads(session.lode("info", "--json").output)["shipped"], f"{SHIPPED} is not found"
    )
