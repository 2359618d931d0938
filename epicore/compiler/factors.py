"""Lifting out the parts of a step that need only the noise and some constants.

sigma*dW + sigma²*dW²/2, or its exponential, is much of a step's arithmetic, and is the same at
all points that share a sigma. The engines work it out once for such points.
"""

from epicore.compiler.program import Block, Operand, Operation


def lift_factors(stage: Block, factors: list[Block]) -> Block:
    """The stage with `factor` operands in place of those parts, which are added to `factors`."""
    of_noise: dict[Operand, Operation] = {}
    lifted: dict[Operand, Operand] = {}
    kept: list[Operation] = []

    def lift(operand: Operand) -> Operand:
        if operand not in of_noise or operand in lifted:
            return lifted.get(operand, operand)
        operation = of_noise[operand]
        if operation.function == "add":
            # What is added is usually a rate, such as quarantine, that differs between the points.
            kept.append(operation._replace(args=tuple(map(lift, operation.args))))
            lifted[operand] = operand
        else:
            lifted[operand] = Operand("factor", len(factors))
            factors.append(Block(stage.operations, ((len(factors), operand),)).pruned())
        return lifted[operand]

    for operation in stage.operations:
        if all(a in of_noise or a.kind in ("noise", "constant", "number") for a in operation.args):
            of_noise[operation.result] = operation
        else:
            args = tuple(map(lift, operation.args))
            kept.append(operation._replace(args=args))
    stores = tuple((row, lift(value)) for row, value in stage.stores)
    return Block(tuple(kept), stores)


def constants_of(factor: Block) -> list[int]:
    used = (arg for op in factor.operations for arg in op.args if arg.kind == "constant")
    return [int(arg.value) for arg in dict.fromkeys(used)]
