"""Traces a line of a bill, or a price, to the numbers and the input rows behind it."""

from twosettle.explain.bill import explain_bill
from twosettle.explain.model import Explanation, Step, Term
from twosettle.explain.price import explain_price

__all__ = ["Explanation", "Step", "Term", "explain_bill", "explain_price"]
