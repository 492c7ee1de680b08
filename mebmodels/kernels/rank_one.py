"""What a change of rank one in a matrix M does to M⁻¹, and to qᵀM⁻¹q for many vectors q."""

from mebmodels.kernels.jit import kernel
from mebmodels.plumbing.arrays import Matrix, Vector


@kernel
def mix_in(columns: Matrix, inverse: Matrix, forms: Vector, j: int, step: float, scratch: Vector) -> None:
    """M ← (1 − step)·M + step·qⱼqⱼᵀ, by Sherman and Morrison's formula.

    The q are the `columns`, and `scratch` is as long as a row and a column together.
    """
    dim, count = columns.shape
    image, products = scratch[:dim], scratch[dim:]  # M⁻¹qⱼ, and its inner product with each q
    for a in range(dim):
        total = 0.0
        for b in range(dim):
            total += inverse[a, b] * columns[b, j]
        image[a] = total
    for i in range(count):
        products[i] = 0.0
    for a in range(dim):
        coefficient = image[a]
        for i in range(count):
            products[i] += coefficient * columns[a, i]
    share, growth = step / (1 - step + step * products[j]), 1 / (1 - step)
    for a in range(dim):
        coefficient = share * image[a]
        for b in range(dim):
            inverse[a, b] = (inverse[a, b] - coefficient * image[b]) * growth
    for i in range(count):
        forms[i] = (forms[i] - share * products[i] * products[i]) * growth
