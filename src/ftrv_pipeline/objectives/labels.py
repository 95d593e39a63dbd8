"""Writes the steps of a term's tape as text, with as few brackets as needed, for messages and reports."""

from collections.abc import Sequence

from ftrv_pipeline.objectives.ground import Instruction, Op
from ftrv_pipeline.objectives.syntax.tree import POWER, PRIMARY, PRODUCT, SIGN, SUM

_INFIX = {
    Op.ADD: (" + ", SUM, SUM, SUM),
    Op.SUBTRACT: (" - ", SUM, SUM, PRODUCT),
    Op.MULTIPLY: ("*", PRODUCT, PRODUCT, PRODUCT),
    Op.DIVIDE: ("/", PRODUCT, PRODUCT, SIGN),
    Op.POWER: ("**", POWER, PRIMARY, SIGN),
}
"""The symbol, how tightly it binds, and how tightly each operand must bind to go without brackets."""


def step_labels(tape: Sequence[Instruction], atoms: Sequence[str], constants: Sequence[float]) -> list[str]:
    """Return the text of each step of one term, given its atoms' texts and its constants."""
    steps: list[tuple[str, int]] = []

    def operand(step: int, below: int) -> str:
        text, precedence = steps[step]
        return f"({text})" if precedence < below else text

    for op, left, right in tape:
        if op == Op.ATOM:
            steps.append((atoms[left], PRIMARY))
        elif op == Op.CONSTANT:
            steps.append((f"{constants[left]:.12g}", SIGN if constants[left] < 0 else PRIMARY))
        elif op == Op.NEGATE:
            steps.append((f"-{operand(left, SIGN)}", SIGN))
        elif op not in _INFIX:
            steps.append((f"{op.name.lower()}({steps[left][0]})", PRIMARY))
        elif op == Op.MULTIPLY and steps[left][0] == "1":
            steps.append(steps[right])
        else:
            if op == Op.ADD and tape[left].op == Op.CONSTANT:
                left, right = right, left
            symbol, precedence, first, second = _INFIX[op]
            steps.append((operand(left, first) + symbol + operand(right, second), precedence))
    return [text for text, _ in steps]
