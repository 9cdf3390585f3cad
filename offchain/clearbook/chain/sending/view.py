"""What sending needs to know of a node."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from clearbook.chain.rpc import Rpc


class NodeView(Protocol):
    rpc: Rpc

    @property
    def chain_id(self) -> int: ...

    @property
    def is_devnet(self) -> bool: ...

    @property
    def is_anvil(self) -> bool: ...

    @property
    def is_nitro(self) -> bool: ...

    @property
    def is_hardhat(self) -> bool: ...

    def head(self) -> int: ...

    def block(self, number: int | str) -> Mapping[str, Any]: ...

    def now(self) -> int: ...

    def read_state(self, method: str, subjects: Sequence[Any], block: int | str = ...) -> list[Any]: ...

    def saw_block(self, number: int) -> None: ...
