"""Handing transactions to a node, and acting on its answers."""

from collections.abc import Sequence

from clearbook.chain.sending.attempts import Attempts
from clearbook.chain.sending.fees import Fees, FeesTooHigh
from clearbook.chain.sending.nonces import Nonces
from clearbook.chain.sending.rejections import Rejection, explain_rpc_error, fee_cap_in, least_tip_in, rejection_of
from clearbook.chain.sending.view import NodeView
from clearbook.chain.wire import RpcError

_MOST_UNCLEAR_ANSWERS = 3
"""After so many errors of unknown meaning for one transaction, the node's words are raised."""


class Broadcaster:
    def __init__(self, node: NodeView, nonces: Nonces, fees: Fees) -> None:
        self._node, self._nonces, self._fees = node, nonces, fees
        self._since = node.head()
        """Short of a reorg, nothing that this signs is in this block or an earlier one."""

    def send(self, due: Sequence[Attempts], *, together: bool = False) -> None:
        """Send in order, until the node holds them all or asks for patience. Those that it holds are marked.

        Unless they go `together`, a request has one transaction from each account. A node may take a batch in any
        order, and what waits behind a rejected nonce would be mined whenever the account next sends.
        """
        with self._nonces.lock:
            next_nonces = self._nonces.next({each.lane for each in due if each.nonce is None})
            queue = list(due)
            while queue := [each for each in queue if not each.is_held]:
                wave = queue if together else _one_for_each_lane(queue)
                if not self._send_wave(wave, next_nonces):
                    return

    def was_mined(self, attempts: Attempts) -> bool | None:
        """For a nonce that is used: whether by one of these attempts. None if the node cannot tell yet."""
        assert attempts.nonce is not None
        return self._nonces.was_used_by(attempts.hashes, attempts.lane, attempts.nonce, self._since)

    def _send_wave(self, wave: list[Attempts], next_nonces: dict[str, int]) -> bool:
        """Returns whether the next may follow at once."""
        for each in wave:
            if each.nonce is None:
                if each.lane not in next_nonces:
                    next_nonces |= self._nonces.next([each.lane])
                each.nonce = next_nonces[each.lane]
            next_nonces[each.lane] = max(next_nonces.get(each.lane, 0), each.nonce + 1)
            if (offer := self._fees.within_cap(each.offer, each.gas)) != each.offer:
                each.reprice(offer)
        requests = [("eth_sendRawTransaction", [each.signed(self._node.chain_id)]) for each in wave]
        were_out = [each.may_be_out for each in wave]
        for each in wave:  # So it stays if the answer is lost.
            each.may_be_out = True
        answers = self._node.rpc.batch(requests)

        rejected = []
        for each, answer, was_out in zip(wave, answers, were_out, strict=True):
            if not isinstance(answer, RpcError) or (rejection := rejection_of(answer)) is Rejection.ALREADY_KNOWN:
                self._accept(each)
            else:
                each.may_be_out = was_out or rejection in (None, Rejection.NONCE_USED)
                rejected.append((each, answer))
        may_follow = [self._handle(each, error) for each, error in rejected]
        for each in wave:
            if each.nonce is None:  # The count was stale, and may be so by many.
                next_nonces[each.lane] = max(next_nonces[each.lane], self._nonces.next([each.lane])[each.lane])
        return all(may_follow)

    def _accept(self, each: Attempts) -> None:
        assert each.nonce is not None
        is_new = not each.was_accepted and not each.is_filler
        self._nonces.taken(each.lane, each.nonce, each.transaction.hash, is_new=is_new)
        each.is_held = each.was_accepted = each.may_be_out = True
        each.is_replacing = False

    def _handle(self, each: Attempts, error: RpcError) -> bool:
        """Act on a rejection. Returns False if there is nothing for it but to try the same again later."""
        rejection, limits = rejection_of(error), self._fees.limits
        if each.may_be_out and not each.is_replacing and self._nonces.is_known([each.transaction.hash]):
            self._accept(each)
            return True
        match rejection:
            case Rejection.NONCE_USED if each.was_accepted or each.is_filler:
                each.is_held = True
            case Rejection.NONCE_USED:
                if (was_mined := self.was_mined(each)) is None:
                    return False
                if was_mined:
                    self._accept(each)
                else:
                    each.forget_nonce()
            case Rejection.NONCE_IN_POOL if each.is_replacing and (each.was_accepted or each.is_filler):
                each.reprice(self._fees.replacing(each.offer, each.gas))
            case Rejection.NONCE_IN_POOL if each.may_be_out or each.is_filler:
                each.is_held = True  # Another backend may have ours. The chain will tell which gets the nonce.
            case Rejection.NONCE_IN_POOL:
                each.forget_nonce()  # To outbid it would cancel whatever the account sent before.
            case Rejection.TOO_CHEAP:
                limits.least_tip = least_tip_in(error) or limits.least_tip
                each.reprice(self._fees.acceptable(each.offer, each.gas))
            case Rejection.OVER_FEE_CAP:
                limits.fee_cap = fee_cap_in(error) or None
                if self._fees.within_cap(each.offer, each.gas) == each.offer:
                    raise FeesTooHigh(f"{error}; wait for lower fees, or raise the node's --rpc.txfeecap")
            case Rejection.NOT_YET:
                each.last_rejection = error
                return False
            case None if each.unclear_answers < _MOST_UNCLEAR_ANSWERS:
                each.unclear_answers += 1
                return False
            case _:
                raise explain_rpc_error(each.call, error)
        return True


def _one_for_each_lane(queue: list[Attempts]) -> list[Attempts]:
    """The longest start of the queue in which no account comes twice."""
    wave: dict[str, Attempts] = {}
    for each in queue:
        if wave.setdefault(each.lane, each) is not each:
            break
    return list(wave.values())
