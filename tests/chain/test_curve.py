import importlib.util
import random
import sys

from clearbook.chain import curve


def test_plain_python_signs_and_recovers_as_coincurve_does(monkeypatch):
    monkeypatch.setenv("ECC_BACKEND_CLASS", "eth_keys.backends.NativeECCBackend")
    plain = importlib.util.module_from_spec(curve.__spec__)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 14))
        curve.__spec__.loader.exec_module(plain)
    assert plain.PrivateKey is not curve.PrivateKey

    rng = random.Random(0)
    for _ in range(8):
        key, digest = rng.randbytes(32), rng.randbytes(32)
        signature = curve.sign_digest(key, digest)
        assert plain.sign_digest(key, digest) == signature
        r, s, parity = signature[:32], signature[32:64], signature[64:]
        zero, huge = bytes(32), b"\xff" * 32
        for each in r + s, rng.randbytes(64), zero + s, r + zero, huge + s, r + huge:
            assert plain.recover_public_key(each + parity, digest) == curve.recover_public_key(each + parity, digest)
