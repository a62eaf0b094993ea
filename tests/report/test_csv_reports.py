import csv
import io
from pathlib import Path

import numpy as np

from elastica_cli.core.history import Row
from elastica_cli.report.spreadsheet import log_csv, table_csv


def test_the_log_keeps_every_digit_and_leaves_gaps_empty():
    history = [Row(0, 0.0, 0.1 + 0.2), Row(1, 0.25, np.float64(1 / 3), -2.0, 1e-9, 0.5, 30.0, -0.5)]
    assert log_csv(history).decode().splitlines() == [
        "iteration,seconds,energy,objective,change,step,psnr,ssim",
        "0,0.000000,0.30000000000000004,,,,,",
        "1,0.250000,0.3333333333333333,-2.0,1e-09,0.5,30.0,-0.5",
    ]


def test_a_measured_gradient_is_a_last_column():
    header, row = log_csv([Row(0, 0.0, 1.0, gradient=0.0)]).decode().splitlines()
    assert header == "iteration,seconds,energy,objective,change,step,psnr,ssim,gradient"
    assert row == "0,0.000000,1.0,,,,,,0.0"


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    values = ["=1+1.png", "+a", "-a", Path("@a"), -1.5, 'a,"b"\n', "a\rb", "é"]
    text = table_csv(["value", "absent"], [(value, None) for value in values]).decode()
    cells = [row["value"] for row in csv.DictReader(io.StringIO(text, newline=""))]
    assert cells == ["'=1+1.png", "'+a", "'-a", "'@a", "-1.5", 'a,"b"\n', "a\rb", "é"]


def test_an_undecodable_file_name_keeps_its_bytes():
    assert table_csv(["input"], [["caf\udce9.png"]]) == b"input\ncaf\xe9.png\n"
