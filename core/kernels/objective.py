"""A model's loss on given series, which both Python and the optimiser's kernel can evaluate."""

from ..arrays import Floats
from . import lanes
from .codegen.tracing import Program


class Objective:
    """Maps theta (size, LANES) to the loss, its gradient and its Hessian's lower triangle.

    Every evaluation writes to the same arrays. A program with nonlinear constraints takes `penalty`
    after its data: the weight of their violation in the loss, which the optimiser sets, and then
    that violation.
    """

    def __init__(self, program: Program, size: int, *data: Floats) -> None:
        memory = lanes.zeros(3 + 2 * size + size * size)
        self.penalty, memory = memory[:2], memory[2:]
        self.theta, gradient = memory[:size], memory[size : 2 * size]
        loss, hessian = memory[2 * size :][:1], memory[2 * size + 1 :]
        self._program = program
        self._arguments = self.theta, loss, gradient, hessian, *data, self.penalty
        self.arrays = self.theta, loss[0], gradient, hessian.reshape(size, size, -1)
        self.call = program.bound(*self._arguments)

    def __call__(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        self.theta[:] = theta
        self._program(*self._arguments)
        return self.arrays[1:]
