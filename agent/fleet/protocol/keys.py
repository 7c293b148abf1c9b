"""A fleet's own certificate authority, and a folder of keys for the base and for each vehicle."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from agent.errors import InputError
from agent.profile.fleet import BASE, check_name

AUTHORITY, CERTIFICATE, KEY = "authority.pem", "certificate.pem", "key.pem"
_AUTHORITY_KEY = "authority-key.pem"
_PEM = serialization.Encoding.PEM
# A vehicle's clock is often unset, so no date may matter. The base's list of vehicles is what revokes a key.
_ALWAYS = datetime(1970, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC)


def make_keys(folder: Path, vehicles: Sequence[str]) -> list[Path]:
    """Returns the folders that are new. Keys that are there already are kept, so a fleet can grow."""
    for name in vehicles:
        try:
            check_name(name)
        except ValueError as error:
            raise InputError(f"{name[:40]!r}: {error}") from error
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not any((folder / name).exists() for name in (_AUTHORITY_KEY, AUTHORITY, BASE)):
        key = ec.generate_private_key(ec.SECP256R1())
        _write_key(folder / _AUTHORITY_KEY, key)
        authority = _draft("Leadline fleet", key).issuer_name(_subject("Leadline fleet"))
        authority = authority.add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        (folder / AUTHORITY).write_bytes(authority.sign(key, hashes.SHA256()).public_bytes(_PEM))
    signer, issuer = _read(folder / _AUTHORITY_KEY), _read(folder / AUTHORITY)
    new = [folder / name for name in dict.fromkeys((BASE, *vehicles)) if not (folder / name / CERTIFICATE).exists()]
    for holder in new:
        key = ec.generate_private_key(ec.SECP256R1())
        use = ExtendedKeyUsageOID.SERVER_AUTH if holder.name == BASE else ExtendedKeyUsageOID.CLIENT_AUTH
        draft = _draft(holder.name, key).issuer_name(issuer.subject)
        draft = draft.add_extension(x509.ExtendedKeyUsage([use]), critical=False)
        draft = draft.add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        holder.mkdir(mode=0o700, exist_ok=True)
        _write_key(holder / KEY, key)
        (holder / AUTHORITY).write_bytes(issuer.public_bytes(_PEM))
        (holder / CERTIFICATE).write_bytes(draft.sign(signer, hashes.SHA256()).public_bytes(_PEM))
    return new


def check_keys(folder: Path, name: str) -> None:
    """On the water, a wrong folder would look like a radio that never works."""
    certificate, key, authority = (_read(folder / file) for file in (CERTIFICATE, KEY, AUTHORITY))
    mend = f"name the folder '{name}' that `leadline keys` made in fleet.keys"
    if certificate.subject != _subject(name):
        raise InputError(f"{folder}: these are the keys of {certificate.subject.rfc4514_string()[3:]}; {mend}")
    try:
        certificate.verify_directly_issued_by(authority)
        if certificate.public_key() != key.public_key():
            raise InvalidSignature
    except (InvalidSignature, ValueError) as error:
        raise InputError(f"{folder}: its files do not belong together; {mend}") from error


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _draft(name: str, key: ec.EllipticCurvePrivateKey) -> x509.CertificateBuilder:
    draft = x509.CertificateBuilder().subject_name(_subject(name)).public_key(key.public_key())
    return draft.serial_number(x509.random_serial_number()).not_valid_before(_ALWAYS[0]).not_valid_after(_ALWAYS[1])


def _write_key(path: Path, key: ec.EllipticCurvePrivateKey) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))


def _read(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(65536)
        return (
            serialization.load_pem_private_key(data, None)
            if path.name.endswith(KEY)
            else x509.load_pem_x509_certificate(data)
        )
    except (OSError, ValueError, TypeError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise InputError(
            f"{path}: cannot read this ({why}); copy it again from where `leadline keys` made it"
        ) from error
