"""The manual's worked job, run as it is written."""

import re
from pathlib import Path

import numpy as np

from tests.files import read_back
from tests.plots.test_report import content_of
from tests.test_docs import ROOT, blocks

PAGE = ROOT / "docs" / "job.md"


def test_the_worked_job_runs_and_gives_what_it_says(issjax):
    Path("base.txt").write_text(blocks(PAGE, "text")[0])
    lines = [block.replace("\\\n", " ").removeprefix("issjax") for block in blocks(PAGE, "sh")]
    said = [issjax(line).out for line in lines]

    data, result, removed = (read_back(f"{x}.sgy")[0] for x in ("line", "final", "removed"))
    np.testing.assert_allclose(result + removed, data, atol=1e-5 * np.abs(data).max())
    assert not removed[:, :150].any() and removed[:, 170:370].any(1).all()
    assert len(read_back("ring-1.sgy")[0]) == 61 and "in the target" in said[-1]

    top, bottom = content_of("final.html")["views"][0]["horizons"]
    assert [top["times"][i] for i in (0, 59, 119)] == [0.61, 0.64, 0.65]
    assert set(bottom["times"]) == {1.5}
    assert content_of("test.html")["windows"]

    scanned = content_of("scan.html")["views"][0]["cases"]
    misfits = [float(x) for x in re.findall(r"misfit (\S+)", "".join(said))]
    assert [x["misfit"] for x in scanned] == misfits and len(set(misfits)) == 3
