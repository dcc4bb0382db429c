import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import cli

from phaserate import Constellation, InputError, Link, rate, sweep

QPSK = {"link": "awgn", "modulation": "qpsk"}


@pytest.mark.parametrize(
    ("snr", "values"),
    [
        *((text, [0, 5, 10]) for text in ("0:5:10", "0:10:5", "0:5:10dB", "0,5,10", "10, 0:5:5")),
        *(
            (given, [0, 5, 10])
            for given in (range(0, 11, 5), np.linspace(0, 10, 3), (0, "5 dB", 10))
        ),
        ("-10:5:10", [-10, -5, 0, 5, 10]),
        ("-10:10:5", [-10, -5, 0, 5, 10]),
        ("1:3", [1, 2, 3]),
        (7, [7]),
    ],
)
def test_ways_to_give_values(snr, values):
    assert list(sweep(**QPSK, snr=snr).snr_db) == values


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": "-20:2:5"}, "steps of 2 or of 5"),
        ({"snr": "10:2:0"}, "no rising range"),
        ({"snr": "2,5 dB"}, "one value or two"),
        ({"snr": "0:1e-6:30"}, "limit is 5,000"),
        ({"snr": 1, "plot": "a.docx"}, "must end in"),
        ({"snr": 1, "x": "delay"}, "has no values"),
        ({"osnr": 1}, r"SNR = OSNR \+"),
        ({"snr": 1, "link": "awgn, ld2", "linewidth": 1e6, "delay": "1ns, 2ns"}, "no meaning"),
    ],
)
def test_a_bad_sweep_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(**QPSK | options)


def test_each_row_is_the_rate_of_its_link_and_each_link_takes_the_lists_that_it_has():
    own = Constellation([1, -1, 2j])
    table = sweep(link="awgn,ld2", modulation=own, snr="0:2:4", linewidth="1:1:2MHz", symbols=5000)
    assert list(table.curve.unique()) == ["AWGN", "LD2, 1 MHz", "LD2, 2 MHz"]
    for row in table.itertuples():
        alone = rate(Link(row.link, own, row.x, linewidth=row.linewidth_hz), symbols=5000)
        assert (row.rate, row.stderr) == (alone.rate, alone.stderr)


def test_matrices_and_shannons_curve():
    table = sweep(link="awgn", modulation="gaussian", snr=0, matrix=[np.eye(1), np.eye(2), "1; 1"])
    assert list(table.rate) == pytest.approx([1, 2, np.log2(3)])
    assert len(sweep(**QPSK, snr=0, matrix=np.eye(2))) == 1


def test_the_command_writes_the_workflows_table_and_figure(build):
    options = "--link ld2 --modulation 16qam --snr 0:5:10 --linewidth 200kHz,2MHz --symbols 9000"
    printed = cli(f"sweep {options} --csv t.csv --plot p.png").stdout.splitlines()
    assert (printed[0].split()[:3], len(printed)) == (["Curve", "SNR", "Rate"], 7)
    build(
        """figures: {f: {title: "LD2, 16QAM, Symbols = 9000", curves: {linewidth: [2e5, 2e6]},
        fixed: {link: ld2, modulation: 16qam, symbols: 9000}, x: {snr: [0, 5, 10]}}}"""
    )
    table = pd.read_csv("t.csv")
    assert table.equals(pd.read_csv("results/tables/f.csv").drop(columns="file"))
    assert Path("p.png").read_bytes() == Path("figures/f.png").read_bytes()
    rates = [row["rate"] for row in json.loads(cli(f"sweep {options} --json").stdout)]
    assert rates == pytest.approx(list(table.rate), abs=1e-6)
