"""What the store keeps of a product between cycles, so that products can learn from each other."""

from collections.abc import Mapping

import msgspec

from monitor.siblings import Siblings, Traits


class Kinship(msgspec.Struct, frozen=True):
    lends: Traits | None = None
    borrows: bool = False
    borrowed: Siblings | None = None

    def packed(self) -> bytes:
        return msgspec.msgpack.encode(self)


def pool(packed: Mapping[int, bytes]) -> tuple[Siblings | None, set[int]]:
    """What the products lend today, and the borrowers that were analysed with something else."""
    products = {id: msgspec.msgpack.decode(body, type=Kinship) for id, body in packed.items()}
    lenders = [product.lends for product in products.values() if product.lends]
    siblings = Siblings.of(lenders) if lenders else None
    return siblings, {id for id, p in products.items() if p.borrows and p.borrowed != siblings}
