"""What can be asked of a system, and how a typed question is read.

A question is a `Quantity`, a `Statistic` of random quantities, or a `Formula` over any of the
three. Theory and the simulator each answer them in their own way.
"""

from .base import Question
from .expressions import Formula, Statistic
from .quantities import Quantity
from .reading import QuestionReader, read_question

__all__ = ["Formula", "Quantity", "Question", "QuestionReader", "Statistic", "read_question"]
