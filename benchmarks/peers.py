"""Running R beside exactlab."""

import json
import shutil
import subprocess
from typing import Any


class SkippedError(Exception):
    """A peer could not be measured; the message says why."""


def run_r(
    code: str, data: Any = None, *, packages: tuple[str, ...] = (), timeout: float = 120
) -> Any:
    """The value of the code's last expression, through JSON. The code sees `data` as `input`.

    `cpu(expression)` is defined for it: the CPU seconds that the expression takes.
    """
    if shutil.which("Rscript") is None:
        raise SkippedError("R is not installed")
    script = _SCRIPT.format(packages=", ".join(map(json.dumps, ("jsonlite", *packages))))
    try:
        done = subprocess.run(
            ["Rscript", "--vanilla", "-e", script],
            input=json.dumps({"code": code, "input": data}),
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise SkippedError(f"R took over {timeout:g} s") from None
    if done.returncode == _MISSING_PACKAGE:
        raise SkippedError(f"R's {done.stdout} package is not installed")
    if done.returncode:
        raise RuntimeError(f"R failed: {done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


_MISSING_PACKAGE = 3
_SCRIPT = """
for (name in c({packages})) {{
  if (!suppressWarnings(suppressMessages(require(name, character.only = TRUE)))) {{
    cat(name); quit(status = 3)
  }}
}}
cpu <- function(expression) sum(system.time(expression)[1:2])
message <- fromJSON(readLines(file("stdin"), warn = FALSE))
value <- eval(parse(text = message$code), list(input = message$input))
writeLines(c("", toJSON(value, auto_unbox = TRUE, digits = NA)))
"""
