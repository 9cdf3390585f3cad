"""Running blocks through an engine against the clock."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count

from coincurve import PrivateKey, PublicKey

from clearbook_bench.engine.workload import POSTER, Block
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.messages import Kind, Message


@dataclass
class Run:
    transactions: int = 0
    """Those that took effect."""
    seconds: float = 0
    stages: Counter[str] = field(default_factory=Counter)
    solutions: list[list[Message]] = field(default_factory=list)
    open_offers: list[int] = field(default_factory=list)
    equilibria: int = 0
    root: bytes = b""

    @property
    def per_second(self) -> float:
        return self.transactions / self.seconds


def run_blocks(
    engine: Engine, first: int, blocks: Iterable[Block], solutions: Sequence[list[Message]] | None = None
) -> Run:
    """From the messages' bytes to the commit. Given each block's solutions it validates, and otherwise proposes."""
    run, before = Run(), Counter(engine.clock.seconds)
    for epoch, block in zip(count(first), blocks):
        run.open_offers.append(engine.open_offers)
        started = time.perf_counter()
        run.transactions += engine.begin(epoch, block.messages, known_signers=block.signers)
        if solutions is not None:
            posted = solutions[epoch - first]
        else:
            posted = [Message(Kind.SOLUTION, POSTER, found.encode())] if (found := engine.propose()) else []
        header = engine.finish(posted)
        run.seconds += time.perf_counter() - started
        run.solutions.append(posted)
        run.equilibria += header.solution is not None and not header.left_out
    run.stages, run.root = Counter(engine.clock.seconds) - before, engine.root
    return run


def bare_recovery(threads: int, signatures: int) -> float:
    """Signatures a second that coincurve recovers when it is asked for nothing else."""
    key, digests = PrivateKey(keccak(b"bench")), [keccak(n.to_bytes(8)) for n in range(min(signatures, 1000))]
    signed = [(key.sign_recoverable(digest, hasher=None), digest) for digest in digests]
    rounds = -(-signatures // len(signed))

    def recover(_: int) -> None:
        for signature, digest in signed * rounds:
            PublicKey.from_signature_and_message(signature, digest, hasher=None)

    with ThreadPoolExecutor(threads) as pool:
        started = time.perf_counter()
        list(pool.map(recover, range(threads)))
        return threads * rounds * len(signed) / (time.perf_counter() - started)
