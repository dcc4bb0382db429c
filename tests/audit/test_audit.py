import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, cli

from phaserate import InputError
from phaserate.audit.cell_order import largest_cell_error

CONFIG = """
defaults: {modulation: 16qam, snr: 10, symbols: 20000}
figures: {f: {fixed: {link: awgn}, x: {snr: 10}}}
audit:
  {claims: claims.yaml, tolerance: 0.02, order_tolerance: 0.5, standard_errors: 3, stderr: 0.002}
"""
LD2 = "link: ld2, linewidth: 200 kHz, method: trapezoid, intervals: 20"


@pytest.fixture
def audit(build):
    def run(*claims):
        lines = [
            f"- {{id: c{i}, place: here, statement: words, {claim}}}"
            for i, claim in enumerate(claims)
        ]
        Path("claims.yaml").write_text(
            "paper: A paper\nassumptions: [one]\nclaims:\n" + "\n".join(lines)
        )
        build(CONFIG)
        return pd.read_csv("results/audit.csv"), Path("results/audit.md").read_text(
            encoding="utf-8"
        )

    return run


def test_a_changed_published_value_flips_its_verdict(audit):
    table, page = audit(f"published: 3.08, points: {{{LD2}}}")
    (row,) = table.itertuples()
    assert (row.verdict, "1 reproduced, 0 differ" in page) == ("reproduced", True)
    assert row.difference == pytest.approx(3.08 - row.reproduced, abs=1e-6)
    assert row.converged == pytest.approx(3.1448, abs=4 * row.converged_stderr)
    for published, verdict in [
        (3.03, "differs"),
        (3.13, "differs"),
        (row.reproduced + 0.02, "undecided"),
    ]:
        table, page = audit(f"published: {published}, points: {{{LD2}}}")
        assert (table.verdict[0], f"**{verdict}**" in page) == (verdict, True)


def test_the_command_for_a_miss_gives_the_audits_number(audit):
    table, page = audit(
        f"published: 0.5, points: {{link: awgn}}, less: {{{LD2}, mimo_phase: 45deg}}"
    )
    commands = [
        shlex.split(line)[1:] for line in page.splitlines() if line.startswith("phaserate ")
    ]
    first, second = (json.loads(cli(*command, "--json").stdout)["rate"] for command in commands)
    assert first - second == pytest.approx(table.reproduced[0], abs=1e-6)


def test_the_noisy_run_length_follows_from_one_symbols_spread(audit):
    """The density of QPSK at 0 dB has a standard deviation of 1.12 bit, and its mean is 0.972."""
    page = audit("published: 1.072, points: {link: awgn, modulation: qpsk, snr: 0}")[1]
    length = int(page.partition("up to about ")[2].split()[0])
    assert length == pytest.approx((2 * 1.12 / 0.1) ** 2, rel=0.1)


def test_each_kind_of_statement_can_hold_and_can_fail(audit):
    sweep, comb = "points: {link: awgn, snr: [0, 5, 10]}", "link: ofc, linewidth: 2 MHz"
    cases = {
        f"check: rises, along: snr, {sweep}": "reproduced",
        f"check: falls, along: snr, {sweep}": "differs",
        "check: rises, along: seed, points: {link: awgn, seed: [1, 2]}": "undecided",
        f"check: exceeds, published: 0.9, {sweep}": "reproduced",
        f"check: exceeds, published: 1.5, {sweep}": "differs",
        f"check: meets, points: {{{comb}, delay: [1 ns, 2 ns]}}, less: {{link: ld2}}": "reproduced",
        f"check: meets, points: {{{comb}, delay: [0 ns, 2 ns]}}, less: {{link: ld2}}": "differs",
        "check: cell-order, rule: trapezoid, published: 3": "reproduced",
        "check: cell-order, rule: trapezoid, published: 2": "differs",
    }
    assert list(audit(*cases)[0].verdict) == list(cases.values())


@pytest.mark.parametrize("rule", ["trapezoid", "auxiliary"])
def test_both_rules_lose_a_factor_of_eight_when_the_cell_halves(rule):
    assert largest_cell_error(rule, 500) / largest_cell_error(rule, 1000) == pytest.approx(
        8, rel=0.01
    )


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("points: {link: awgn, snr: [1, 2]}", "one point"),
        ("check: rises, points: {link: awgn}", "along"),
        ("publishd: 1", "did you mean 'published'"),
        ("points: {link: awgn}, comment: 'see {published[other]}'", "comment"),
    ],
)
def test_a_bad_claim_is_refused(audit, claim, cause):
    with pytest.raises(InputError, match=cause):
        audit(claim)


def test_the_committed_audit_has_the_25_numbers():
    assert (pd.read_csv(ROOT / "results/audit.csv").check == "value").sum() == 25
