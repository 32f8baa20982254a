"""The paper's claims, each evaluated on an instance."""

from coarseipw.theory._claims import algorithm, baselines, hardness, moments
from coarseipw.theory._claims.claim import ORDER_CONSTANT, Claim

__all__ = ["ORDER_CONSTANT", "Claim", "all_claims"]


def all_claims() -> list[Claim]:
    return [
        claim for topic in (moments, algorithm, baselines, hardness) for claim in topic.claims()
    ]
