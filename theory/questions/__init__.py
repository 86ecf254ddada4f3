"""Theory's answers to questions, each with the steps that lead to it."""

from .answering import Answerer, answer, reader_for

__all__ = ["Answerer", "answer", "reader_for"]
