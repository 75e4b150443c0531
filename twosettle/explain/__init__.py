"""Traces a line of a bill, or a price, to the numbers and the input rows behind it."""

from twosettle.explain.bill import explain_bill
from twosettle.explain.model import Explanation, Step, Term
from twosettle.explain.price import explain_price
from twosettle.explain.switching import explain_constraint

__all__ = ["Explanation", "Step", "Term", "explain_bill", "explain_constraint", "explain_price"]
