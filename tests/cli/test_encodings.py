import os
import subprocess
import sys


def test_a_name_that_the_output_cannot_spell_is_escaped(tmp_path):
    path = tmp_path / "\u0436.sgy"
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}  # as redirected output has on Windows
    command = [
        sys.executable,
        "-m",
        "issjax",
        "model",
        path,
        *["--layer", "1500", "1000", "99"] * 2,
    ]
    run = subprocess.run(command, env=western, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert rb"\u0436.sgy" in run.stdout
