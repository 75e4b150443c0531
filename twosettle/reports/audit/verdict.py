"""The audit's conclusion, and the proofs that it rests on. Each of them can fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from twosettle.reports.audit.subject import Subject
from twosettle.reports.flags import STALE, Flag
from twosettle.reports.formats import dollars, list_days
from twosettle.reports.summary import checks_passed
from twosettle.text import count

Tone = Literal["good", "warn", "bad"]


@dataclass(frozen=True)
class Proof:
    tone: Tone
    claim: str
    evidence: str


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    proofs: Sequence[Proof]


def reach_verdict(subject: Subject, flags: Sequence[Flag], alterations: Sequence[str]) -> Verdict:
    found = (_balance(subject), _ledger(subject), _seals(alterations), _checks(subject))
    proofs = [proof for proof in (*found, _solver(subject)) if proof]
    if failed := [proof.claim for proof in proofs if proof.tone == "bad"]:
        return Verdict("bad", f"Do not rely on this bill. {failed[0]}.", proofs)
    if any(flag.label == STALE for flag in flags):
        return Verdict("bad", "Do not rely on this bill. It is stale.", proofs)
    holds = "The bill balances" if subject.is_whole_market else "The bill adds up"
    if flags:
        return Verdict("warn", f"{holds}, with {count(len(flags), 'flag')} to read.", proofs)
    if any(proof.tone == "warn" for proof in proofs):
        return Verdict("warn", f"{holds}, with a warning to read.", proofs)
    return Verdict("good", f"{holds}, and every check passed.", proofs)


def _balance(subject: Subject) -> Proof | None:
    markets = subject.proofs.filter(pl.col("scope").ne_missing("participant"))
    off = markets.filter(pl.col("total") != 0)
    if off.height:
        amount = dollars(off.select(pl.col("total").abs().sum()).item())
        evidence = f"It is {amount} out on {list_days(off['operating_day'])}."
        return Proof("bad", "The market does not balance", evidence)
    each = "The day" if len(subject.days) == 1 else f"Each of {count(markets.height, 'day')}"
    proof = Proof("good", "Charges equal credits", f"{each} sums to $0.00 over all accounts.")
    return proof if markets.height else None


def _ledger(subject: Subject) -> Proof:
    off = subject.proofs.filter(pl.col("departures") > 0)
    if off.height:
        lines = count(int(off["departures"].sum()), "line")
        evidence = (
            f"It differs from the hourly amounts on {lines} of {list_days(off['operating_day'])}."
        )
        return Proof("bad", "The ledger is not the bill", evidence)
    return Proof("good", "The ledger is the bill", "Each line equals the sum of its hours.")


def _seals(alterations: Sequence[str]) -> Proof:
    if alterations:
        evidence = f"{count(len(alterations), 'seal')} broken. `twosettle verify` names them."
        return Proof("bad", "The workspace was altered", evidence)
    return Proof("good", "Nothing was altered", "Stored files and ledger match their hashes.")


def _checks(subject: Subject) -> Proof | None:
    if not any(day.has_own_bill for day in subject.settled.values()):
        return None  # month end has no inputs of its own to check
    outcomes = set(subject.checks["outcome"])
    if outcomes == {"Passed"}:
        claim = f"All {count(subject.checks.height, 'check')} passed"
        return Proof("good", claim, "Inputs and results were checked at each stage.")
    evidence = f"{checks_passed(subject.checks)}."
    if "Failed" in outcomes or not outcomes:
        return Proof("bad", "The checks did not pass", evidence)
    return Proof(
        "warn", "A check was waived" if "Waived" in outcomes else "No check refused", evidence
    )


def _solver(subject: Subject) -> Proof | None:
    clearings = subject.clearings
    if clearings.is_empty():
        return None
    gap = clearings.select(pl.max("gap")).item()
    evidence = f"Cost is proven within {gap:.2%} of the optimum."
    if clearings["hit_time_limit"].any():
        return Proof("warn", "The solver ran out of time", evidence)
    return Proof("good", "The solver met its gap", evidence)
