"""secp256k1 signatures, as the 65 bytes r, s and parity.

coincurve does not install on Python 3.14 or later. There eth-keys gives the same bytes in plain Python, more slowly.
"""

import sys
from functools import lru_cache

if sys.version_info < (3, 14):
    from coincurve import PrivateKey, PublicKey

    parse_private_key = lru_cache(maxsize=16_384)(PrivateKey)

    def sign_digest(key: bytes, digest: bytes) -> bytes:
        return parse_private_key(key).sign_recoverable(digest, hasher=None)

    def recover_public_key(signature: bytes, digest: bytes) -> bytes | None:
        try:
            return PublicKey.from_signature_and_message(signature, digest, hasher=None).format(compressed=False)[1:]
        except ValueError:
            return None

else:
    from eth_keys.datatypes import PrivateKey, Signature
    from eth_keys.exceptions import BadSignature, ValidationError

    parse_private_key = lru_cache(maxsize=16_384)(PrivateKey)

    def sign_digest(key: bytes, digest: bytes) -> bytes:
        return parse_private_key(key).sign_msg_hash(digest).to_bytes()

    def recover_public_key(signature: bytes, digest: bytes) -> bytes | None:
        try:
            return Signature(signature).recover_public_key_from_msg_hash(digest).to_bytes()
        except (BadSignature, ValidationError):
            return None
