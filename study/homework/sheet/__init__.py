"""The problem sheet: lines that are questions, formulas or searches, each answered on its own."""
